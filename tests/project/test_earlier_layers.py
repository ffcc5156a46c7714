"""Data layers of earlier releases open, whatever has become of their classes and names."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xxhash

import eegstates
from eegstates.core.recording import Stretch
from eegstates.io.digests import _joint_digest
from eegstates.project.datasets import StoredDataset
from eegstates.project.datasets.serialiser import LayerSerialiser, PlainRecord
from tests.project.commands import small_study

STRETCH = f"{Stretch.__module__}.Stretch"


def write_as_release_1_0(path, tree, buffer=b""):
    text = json.dumps(["dict", ["stamp", "a"], ["value", tree]]).encode()
    body = len(text).to_bytes(8, "little") + text + buffer
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"eegstates store 1\n" + xxhash.xxh3_128_digest(body) + body)


@pytest.mark.parametrize(
    ("class_path", "fields"),
    [
        ("eegstates.gone.Maps", {"count": 4}),
        (f"{STRETCH}Renamed", {"start": 0}),
        (STRETCH, {"first": 0, "stop": 9, "condition": "ec"}),
        ("eegstates.core.preparation.Preparation", {"removed_setting": 1}),
    ],
)
def test_a_record_that_no_longer_fits_its_class_keeps_its_fields(tmp_path, class_path, fields):
    record = {"$record": class_path, **fields}
    [(key, value)] = (
        LayerSerialiser(tmp_path).decode(json.dumps({"$pairs": [[record, record]]})).items()
    )
    assert key == value == PlainRecord(**fields)


def test_a_file_of_release_1_0_opens_and_is_then_replaced(tmp_path):
    numbers = ["array", "<f8", [2], 0, 16]
    names = ["index", ["list", None], ["objects", [1], "power"]]
    fields = {
        "table": ["frame", ["range", 0, 2, 1, None], names, numbers],
        "plain": ["tuple", ["path", "x"], ["date", "2020-01-02"], ["bytes", 16, 18], ["set", 1]],
    }
    old = tmp_path / "maps.eegstates"
    buffer = np.array([1.5, np.nan]).tobytes() + b"ab"
    write_as_release_1_0(old, ["record", "eegstates.states.gone", "Maps", fields], buffer)
    maps = StoredDataset(tmp_path / "maps").load()
    expected = pd.DataFrame({"power": [1.5, np.nan]})
    pd.testing.assert_frame_equal(maps.table, expected, check_column_type=False)
    assert maps.plain == (Path("x"), datetime.date(2020, 1, 2), b"ab", {1})
    StoredDataset(old).save(5)
    assert (StoredDataset(old).load(), old.exists()) == (5, False)


def test_a_layer_that_no_step_makes_any_more_opens_as_stale(tmp_path):
    small_study(tmp_path)
    write_as_release_1_0(tmp_path / "results/04_feature/older.eegstates", 1)
    StoredDataset(tmp_path / "results/06_models/retired").save(2)
    catalog = eegstates.open_catalog(tmp_path / "study.yml")
    for name, value in [("older", 1), ("retired", 2)]:
        with pytest.warns(UserWarning, match=f"'{name}' is stale"):
            assert catalog.load(name) == value


def test_the_digest_that_seeds_a_recording_of_several_files_is_that_of_release_1_1():
    assert _joint_digest(["a", "b"]) == "bdbb0d9beba677384b04868837524ef2"
