"""The stored results of the steps: whole through eegstates, and open without it."""

import datetime
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from kedro.io import DatasetError

from eegstates.core.arrays import Dims
from eegstates.core.recording import Recording, Stretch
from eegstates.project.datasets import StoredDataset
from eegstates.project.datasets.places import declared_dimensions
from eegstates.project.datasets.serialiser import LayerSerialiser
from eegstates.project.parameters import all_parameters
from eegstates.runtime import store
from eegstates.sequences.fits import Fits

FRAME = pd.DataFrame(
    {
        "text": ["é", None],
        "number": [1.5, np.nan],
        "flag": [True, False],
        "date": pd.to_datetime(["2020-01-31", None]).as_unit("s"),
        "count": pd.array([1, None], dtype="Int64"),
        "stage": pd.Categorical([3, None], [5, 3, 4], ordered=True),
        "mixed": [1, "a"],
        "objects": pd.Series(["a", "b"], dtype=object),
        "position": [(1, 2), None],
    }
)
FRAMES = [
    FRAME,
    FRAME[:0],
    FRAME[1:],
    FRAME.set_index("text"),
    FRAME.set_index(["objects", "flag"]),
    FRAME.set_index("number", drop=False),
    FRAME[["flag", "flag"]],
    FRAME[[]],
    FRAME.pivot_table("number", "flag", "objects"),
    FRAME.groupby("flag")[["number"]].agg(["mean", "size"]),
    pd.DataFrame(np.eye(2)),
]


def reopened(folder, value):
    StoredDataset(str(folder)).save(value)
    return StoredDataset(str(folder)).load()


def test_tables_come_back_with_their_types_alone_or_in_a_list(tmp_path):
    alone, listed = reopened(tmp_path, ({str(i): f for i, f in enumerate(FRAMES)}, FRAMES * 2))
    for back, frame in zip([*alone.values(), *listed], FRAMES * 3, strict=True):
        within_a_run = store.loads(store.dumps(frame))
        pd.testing.assert_frame_equal(back, within_a_run, check_column_type=bool(frame.size))
    pd.testing.assert_frame_equal(reopened(tmp_path, FRAME), FRAME)
    assert {path.name for path in tmp_path.iterdir()} == {
        "stamp.json",
        "table.parquet",
        "value.json",
    }


def test_records_and_plain_values_come_back_equal(tmp_path):
    recording = Recording("a.edf", "d", 256.0, ("Cz",), (Stretch(0, 9, "ec"),), reading={"a": (1,)})
    plain = [Path("x"), b"\0", b"", {2, 1}, None, -np.inf, datetime.date(2020, 1, 2), {"$a": 1}]
    value = {(1, "a"): [recording, all_parameters(), *plain]}
    assert reopened(tmp_path, value) == value


TYPES = st.sampled_from(["f8", "f4", "f2", "c8", "i1", "u8", "?", "U3", "S2", "M8[D]"])
SHAPES = arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(TYPES.flatmap(lambda kind: st.lists(arrays.arrays(kind, SHAPES), min_size=1, max_size=4)))
def test_arrays_of_any_type_and_shape_come_back(tmp_path_factory, listed):
    back = reopened(tmp_path_factory.mktemp("arrays"), {"one": listed[0], "many": listed})
    for found, array in zip([back["one"], *back["many"]], [listed[0], *listed], strict=True):
        np.testing.assert_array_equal(found, array, strict=True)


def test_dimensions_are_declared_with_the_field_and_not_in_its_docstring():
    @dataclass
    class Power:
        """`phase` is (windows, channels)."""

        by_band: Annotated[list[np.ndarray], Dims("visits", "bands")]
        phase: np.ndarray  # (windows, channels)

    @dataclass
    class WeightedPower(Power):
        weights: Annotated[np.ndarray, Dims("visits")]

    expected = {"by_band": ("visits", "bands"), "weights": ("visits",)}
    assert declared_dimensions(WeightedPower) == expected


def test_arrays_of_a_list_are_stacked_or_joined_with_their_positions(tmp_path):
    fits = Fits([np.zeros(2), np.ones(2)], np.ones(2))
    reopened(tmp_path, {"fits": fits, "ragged": [[np.array([1, 2])], [np.array([3])]]})
    opened = xarray.load_dataset(tmp_path / "arrays.nc")
    assert opened["fits_per_split"].sum("splits").values.tolist() == [1, 1]
    [position] = opened["ragged"].coords.values()
    assert opened["ragged"].values.tolist() == [1, 2, 3]
    assert position.values.tolist() == ["0/0", "0/0", "1/0"]


def test_a_changed_file_is_noticed_and_a_users_file_is_left(tmp_path):
    reopened(tmp_path, {"a": FRAME, "b": np.ones(3)})
    (tmp_path / "notes.txt").write_text("mine")
    FRAME[["number"]].to_parquet(tmp_path / "a.parquet")
    with pytest.raises(DatasetError, match="is damaged"):
        StoredDataset(str(tmp_path)).load()
    assert reopened(tmp_path, None) is None
    assert {path.name for path in tmp_path.iterdir()} == {"notes.txt", "stamp.json", "value.json"}


def test_a_stored_file_cannot_name_code_to_run(tmp_path):
    marker = tmp_path / "ran"
    found = LayerSerialiser(tmp_path).decode(
        json.dumps({"$record": "os.mkdir", "path": str(marker)})
    )
    assert (found.path, marker.exists()) == (str(marker), False)


def test_the_catalogs_pattern_keeps_in_memory_what_it_cannot_store(tmp_path):
    dataset, value = StoredDataset(tmp_path, below="a"), object()
    dataset.save(value)
    assert dataset.load() is value
    assert not dataset.exists()


def test_labelled_arrays_agree_with_the_published_table(finished):
    amplitudes = xarray.load_dataset(finished.results / "05_model_input/state_amplitudes/arrays.nc")
    assert amplitudes["by_state_per_split"].dims[:2] == ("splits", "visits")
    alpha = amplitudes["by_channel"].sel(bands="alpha", conditions="ec").mean("channels")
    features = pd.read_csv(finished.results / "features.csv")
    assert alpha["subject"].values.tolist() == features["subject"].tolist()
    np.testing.assert_allclose(alpha, features["alpha_ec"], rtol=1e-6)
