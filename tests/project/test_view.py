"""`eegstates view`, and how its edits are saved."""

import os
import shutil
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io.ingest.saving_corrections import save_corrections
from eegstates.project.viewing import edits, view
from eegstates.segments.states import Span, State
from tests.segments.test_selection import CLOSED, OPEN, write

DOZE = [Span(1.5, 3, State.DROWSY)]
# Opens the annotations' window, drags across the traces, and closes the browser.
USER = """
"$0" -m eegstates view study.yml p0 &
browser=$(xdotool search --sync --onlyvisible --name p0.edf)
until xdotool search --onlyvisible --name Annotations; do
  xdotool windowfocus $browser mousemove --window $browser 300 300 key a; sleep 2
done
xdotool windowmove $(xdotool search --onlyvisible --name Annotations) 1500 0 sleep 1
xdotool mousemove --window $browser 300 300 mousedown 1 sleep 0.3 mousemove_relative 100 0 \\
  sleep 0.3 mouseup 1 sleep 1 windowfocus $browser key Escape
wait $!
"""


@pytest.fixture
def study(tmp_path):
    write(tmp_path, [(CLOSED, 40), (OPEN, 20)])
    (path := tmp_path / "study.yml").write_text("recordings: eeg  # ours\ninclude: {subject: p0}")
    return path


@pytest.mark.skipif(not all(map(shutil.which, ["xvfb-run", "xdotool"])), reason="needs Xvfb")
def test_a_drag_in_a_real_window_is_saved(study):
    command = ["xvfb-run", "-a", "-s", "-screen 0 2000x1200x24", "timeout", "120", "bash", "-c"]
    environment = os.environ | {"MPLBACKEND": "TkAgg", "_MNE_FAKE_HOME_DIR": str(study.parent)}
    subprocess.run([*command, USER, sys.executable], cwd=study.parent, env=environment, check=True)
    [row] = pd.read_csv(load_study(study).segments).itertuples()
    assert (row.file, row.state) == ("p0.edf", "artefact")
    assert 0 < row.start < row.end < 10


def test_mistakes_are_named(study):
    matplotlib.use("agg")
    for subject, words in {"p0": "No window", "p7": "no recording of 'p7'"}.items():
        with pytest.raises(EegstatesError, match=words):
            list(view(study, subject))


def test_only_edits_are_saved_and_what_is_drawn_wins():
    before = np.zeros((len(State), 1000), bool)
    before[State.EYES_CLOSED, :500] = before[State.ARTEFACT, 500:] = True
    assert edits(before, before) == []
    after = before.copy()
    after[State.ARTEFACT, 800:], after[State.EYES_OPEN, 700:900] = False, True
    assert edits(before, after) == [(7, 9, State.EYES_OPEN), (9, 10, State.UNKNOWN)]


@pytest.mark.parametrize(
    "text",
    [
        "# Müller\r\nrecordings: eeg  # ours",
        '{"recordings": "eeg"}',
        "---\n  recordings: eeg\n...\n",
        "segments:  # none yet\nrecordings: eeg\n",
    ],
)
def test_a_study_gets_the_key_and_keeps_its_text(tmp_path, text):
    (study := tmp_path / "study.yml").write_bytes(text.encode("utf-16"))
    (tmp_path / "corrections.csv").write_text("mine")
    table = save_corrections(study, "a.edf", DOZE)
    assert load_study(study).segments == table == tmp_path / "corrections2.csv"
    assert table.read_text() == "file,start,end,state\na.edf,1.50,3.00,drowsy\n"
    remaining = iter(study.read_bytes().decode("utf-16"))
    assert all(character in remaining for character in text)


def test_a_table_keeps_its_rows_columns_and_dialect(tmp_path):
    (study := tmp_path / "study.yml").write_text("recordings: eeg\nsegments: mine.csv\n")
    earlier = "Wer;State;File;Start;End\r\nJörg;artefact;b.edf;0,5;2".encode("cp1252")
    (tmp_path / "mine.csv").write_bytes(earlier)
    added = b"\r\n;drowsy;a.edf;1,50;3,00\r\n"
    assert save_corrections(study, "a.edf", DOZE).read_bytes() == earlier + added
