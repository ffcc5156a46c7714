"""The manual's commands, run from a wheel installed outside the checkout, on smaller cohorts.

Those for the checkout are in test_checkout.py, and those for a cluster in test_dask.py.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from eegstates.simulate.resting import simulate
from tests.project.commands import CHECKOUT
from tests.public_interface import outputs, release, released

SMALLER = {
    "resting": "--subjects 20 --seconds 20",
    "motor_imagery": "--subjects 2",
    "evoked_potentials": "--subjects 50 --visits 4",
}
QUICKER = [
    "execution={mlflow: false, workers: 1}",
    "splits.n_splits=3",
    "audit.permutations=50",
    "microstates.maps.restarts=5",
    "descriptors.ant_colony.n_iterations=3",
    "descriptors.grasshopper={n_scouts: 4, n_grasshoppers: 3, n_iterations: 1}",
    "descriptors.leaky={n_folds: 3, most_frames: 300}",
    "motor_imagery.grid={frequencies: [10, 14], times: [0, 1.5]}",
    "motor_imagery.decoding={repeats: 2, permutations: 200}",
    "evoked_potentials={trees: 20, repeats: 3, training_shares: [0.5, 0.7]}",
]
METHODS = {
    "brain_states": "results",
    "microstates": "results/microstates",
    "descriptors": "results/descriptors",
    "motor_imagery": "imagery/results/motor_imagery",
    "evoked_potentials": "registry/results/evoked_potentials",
    "over_time": "followed/results",
}


def documented_commands():
    pages = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
    blocks = (
        b for page in pages for b in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.S)
    )
    commands = (shlex.split(line, comments=True) for b in blocks for line in b.splitlines())
    ours = dict.fromkeys(tuple(words[1:]) for words in commands if words[:1] == ["eegstates"])
    return [words for words in ours if words != ("ui",) and "scheduler" not in " ".join(words)]


def shrunk(words):
    if words[0] == "simulate":
        kind = words[words.index("--kind") + 1] if "--kind" in words else "resting"
        return [*words, *SMALLER[kind].split()]
    return [*words, "--params", ",".join(QUICKER)] if words[0] == "run" else list(words)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder in which a built wheel is installed."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=CHECKOUT, check=True, capture_output=True)
    shutil.unpack_archive(next(folder.glob("*.whl")), folder / "site", "zip")
    return folder / "site"


@pytest.fixture(scope="module")
def worked(installed, tmp_path_factory):
    """A newcomer's folder after every documented command."""
    folder, made = tmp_path_factory.mktemp("newcomer"), tmp_path_factory.mktemp("made")
    simulate(made / "own", subjects=20, seconds=20, effect=2)
    shutil.move(made / "own" / "eeg", folder / "eeg")
    pd.read_csv(made / "own" / "participants.csv").to_excel(folder / "people.xlsx", index=False)
    simulate(folder / "new", subjects=4, seconds=20, seed=1)
    (folder / "new_people.yml").write_text("recordings: new/recordings.csv\n")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(installed)}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, ""), arguments
        return done.stdout

    assert str(installed) in python("-c", "import eegstates; print(eegstates.__file__)")
    for words in documented_commands():
        python("-m", "eegstates", *shrunk(words))
    return folder


def test_new_people_are_scored(worked):
    scores = pd.read_csv(worked / "scores.csv")
    assert list(scores) == ["subject", "session", "score", "note"]
    assert scores["score"].between(0, 1).tolist() == [True] * 4


@pytest.mark.parametrize("method", METHODS)
def test_no_released_output_column_has_gone(worked, method):
    found = outputs(method, worked / METHODS[method])
    if os.environ.get("EEGSTATES_RELEASE_OUTPUTS"):
        release("outputs.txt", found)
    promised = {item for item in released("outputs.txt") if item.startswith(f"{method} ")}
    assert promised
    assert promised - found == set()


@pytest.mark.parametrize("method", METHODS)
def test_a_report_reads_offline_wide_narrow_and_printed(worked, method, page):
    errors = []
    page.on("console", lambda message: errors.append(message.text))
    page.goto((worked / METHODS[method] / "report.html").as_uri())
    assert page.locator(".answer p").first.is_visible()
    assert "not a diagnosis" in page.inner_text("header")
    assert not re.search(r"\b(nan|None|inf)\b", page.inner_text("body").replace("None of", ""))
    drawn = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert drawn
    assert all(drawn)
    for media, width in [("screen", 1400), ("screen", 360), ("print", 700)]:
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, (media, width)
    assert (errors, page.foreign) == ([], [])
