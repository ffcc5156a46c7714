"""Marks as technicians and machines write them."""

import numpy as np
import pandas as pd
import pytest

from eegstates.io.vocabulary import understand
from tests.segments.routine import SFREQ, by_second, timeline_of

WORDINGS = {
    "eyes_closed": "Eyes Closed|pt closes eyes|EC|eyes_closed|EyesClosed|Augen zu|yeux fermés|YF|"
    "Ojos cerrados|occhi chiusi|olhos fechados|ogen dicht|øjne lukkede|oczy zamknięte|"
    "Глаза закрыты|ΚΛΕΙΣΤΑ ΜΑΤΙΑ|Gözler kapalı|eyes closed, no movement",
    "eyes_open": "open eyes|eyes opened|EO|Augen auf|ouverture des yeux|abre los ojos|silmät auki",
    "hyperventilation": "HV Begin|POST HVT|HPN 2'30|Inicio hiperventilación|iperpnea|ГВ 1 мин",
    "flash_train": "PHOTO 5Hz|Photic 3 Hz|10 Hz|SLI 15 Hz",
    "photic": "Photic Off|Fotostimulation Ende|IPS",
    "drowsy": "getting sleepy?|dozing off|müde|somnolence|Sleep stage 1|eyes closed drowsy",
    "asleep": "Sleep stage 2|N3|Schlaf|dorme",
    "artefact": "Swallowing|speech|head movement|Schlucken|tosse",
    "calibration_mode": "CAL mode|PAT 2 \x1a\x1a CAL|REC START IA CAL",
    None: "no HV|HV contraindicated|pre HV|not drowsy|sleep deprived|Sleep stage ?|Notch 50 Hz|"
    "T0|Stimulus/S  1|Y|Recording starts",
}


@pytest.mark.parametrize("kind", WORDINGS)
def test_wordings(kind):
    for text in WORDINGS[kind].split("|"):
        assert getattr(understand(text), "kind", None) == kind, text


def states_of(marks, seconds=600):
    """Over one channel of noise, which shows no state itself."""
    noise = np.random.default_rng(0).normal(size=(1, seconds * SFREQ)).astype(np.float32)
    return by_second(timeline_of(noise, marks, ["Cz"]))


@pytest.mark.parametrize(
    "marks",
    [
        [(100, "HV start"), (280, "HV end")],
        [(100, "Hyperventilation")],
        [(280, "Fin hiperventilación")],
        [(160, "HV 1Min"), (220, "HV 2Min"), (280, "HV 3Min"), (310, "Post HV 30 Sec")],
        [(100, "HV 0:00"), (190, "HV 1:30"), (280, "stop HV"), (290, "HV good effort")],
        [(100, "HV"), (280, "HV")],
        [(100, "HV on"), (280, "post HV"), (400, "post HV 2 min")],
    ],
)
def test_hyperventilation_lasts_with_its_recovery_however_it_is_marked(marks):
    seconds = np.flatnonzero(states_of(marks) == "hyperventilation")
    assert seconds.tolist() == list(range(98, 340))


def test_a_mark_that_repeats_each_second_ends_with_its_last_repeat():
    marks = [(t, f"Eyes {'Closed' if t < 70 else 'Open'}: Every 1000 ms") for t in range(10, 130)]
    states = states_of(marks, 200)
    assert [set(part) for part in np.split(states, [10, 70, 130])] == [
        {state} for state in ("unknown", "eyes_closed", "eyes_open", "unknown")
    ]


def test_brief_openings_imply_closed_eyes_around_them():
    states = states_of([(100, "open eyes"), (110, "closed eyes"), (200, "open eyes")])
    assert set(states[:98]) == set(states[110:198]) == set(states[212:]) == {"eyes_closed"}
    assert set(states[200:210]) == {"eyes_open"}


def test_sleep_lasts_until_someone_wakes():
    states = states_of([(0, "eyes closed"), (100, "asleep"), (400, "awake")])
    assert set(states[100:400]) == {"drowsy"}
    assert set(states[400:]) == {"eyes_closed"}


def test_real_marks_cover_every_flash_and_no_more_open_eyes_than_they_say(real_data):
    opened = marked_open = 0
    for path in sorted((real_data / "marks").glob("*.tsv"))[::4]:
        events = pd.read_csv(path, sep="\t").fillna("")
        onsets, texts = events["onset"], events["value"].str.strip()
        states = states_of(list(zip(onsets, texts, strict=True)), int(onsets.max()) + 5)
        flashes = states[onsets[texts == "Photo/HV mark"].astype(int)]
        assert set(flashes) <= {"photic", "artefact", "calibration"}
        eyes = texts[texts.str.endswith(" eyes")]
        lengths = onsets[eyes.index].diff().shift(-1)[eyes == "open eyes"]
        opened, marked_open = opened + (states == "eyes_open").sum(), marked_open + lengths.sum()
    assert 0 < opened < marked_open
