from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from eegstates.core.recording import Recording, Stretch
from eegstates.project.parameters import all_parameters
from eegstates.runtime import store

FRAME = pd.DataFrame(
    {
        "text": ["é", None],
        "number": [1.5, np.nan],
        "flag": [True, False],
        "date": pd.to_datetime(["2020-01-31", None]),
        "count": pd.array([1, None], dtype="Int64"),
        "stage": pd.Categorical(["mild", None], ["none", "mild", "grave"], ordered=True),
        "mixed": [1, "a"],
    }
)


def round_trip(value):
    return store.loads(store.dumps(value))


@pytest.mark.parametrize(
    "frame",
    [FRAME, FRAME.set_index("text"), FRAME.set_index(["text", "flag"]), FRAME[:0], pd.DataFrame()],
)
def test_frames_come_back_with_their_types(frame):
    pd.testing.assert_frame_equal(round_trip(frame), frame)


def test_records_and_settings_come_back_equal():
    recording = Recording("a.edf", "d", 256.0, ("Cz",), (Stretch(0, 9, "ec"),), reading={"a": (1,)})
    value = {(1, "a"): [recording, all_parameters(), Path("x"), b"\0", {2, 1}, None]}
    assert round_trip(value) == value


def test_any_changed_byte_is_noticed():
    content = store.dumps(np.arange(4))
    for position in range(len(content)):
        changed = bytearray(content)
        changed[position] ^= 1
        with pytest.raises(store.DamagedError):
            store.loads(bytes(changed))
        with pytest.raises(store.DamagedError):
            store.loads(content[:position])


@pytest.mark.parametrize("value", [round_trip, pytest.Mark("foreign", (), {}, _ispytest=True)])
def test_a_stored_file_cannot_name_code_to_run(value):
    with pytest.raises(store.DamagedError):
        round_trip(value)


def test_fingerprints_tell_similar_values_apart():
    values = [
        1,
        1.0,
        "1",
        [1],
        (1,),
        np.ones(2),
        np.ones((2, 1)),
        np.ones(2, "f4"),
        FRAME,
        FRAME[:1],
    ]
    assert len({store.fingerprint(value) for value in values}) == len(values)
    assert store.fingerprint(FRAME) == store.fingerprint(round_trip(FRAME))
