"""The manual's commands, run from a wheel installed outside the checkout, on smaller cohorts.

Those for the checkout are in test_checkout.py, and those for a cluster in test_dask.py.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray

from eegstates.simulate.resting import simulate
from tests.project.commands import CHECKOUT
from tests.public_interface import outputs, release, released
from tests.report.pages import PAGES, assert_is_a_paper
from tests.segments.test_selection import CLOSED, OPEN, write

SMALLER = {
    "resting": "--subjects 20 --seconds 20",
    "motor_imagery": "--subjects 2",
    "evoked_potentials": "--subjects 50 --visits 4",
}
QUICKER = [
    "execution={mlflow: false, workers: 1}",
    "splits.n_splits=3",
    "audit.permutations=50",
    "audit.confound_permutations=500",
    "hidden_states.rounds=2",
    "modelling.umap.epochs=30",
    "microstates.maps.restarts=5",
    "descriptors.comparison_splits=2",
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
    "robustness": "results/robustness",
    "trial": "trial/results/trial",
    "subtypes": "results/subtypes",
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
    """The later of two values of a flag counts."""

    def given(flag):
        return [words[words.index(flag) + 1]] if flag in words else []

    if words[0] == "simulate":
        [kind] = given("--kind") or ["resting"]
        return [*words, *SMALLER.get(kind, SMALLER["resting"]).split()]
    if words[0] == "run":
        return [*words, "--params", ",".join(QUICKER + given("--params"))]
    return list(words)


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
    write(made, [(CLOSED, 60), (OPEN, 50)], marks=[(0, "Eyes closed"), (60, "Eyes open")])
    shutil.move(min((made / "eeg").glob("*.edf")), folder / "anna.edf")  # a routine EEG
    commands = json.dumps([shrunk(words) for words in documented_commands()])
    script = [sys.executable, Path(__file__).with_name("newcomer.py"), commands]
    environment = os.environ | {"PYTHONPATH": str(installed)}
    with (folder / "ended.json").open("w") as ended:
        subprocess.run(script, cwd=folder, env=environment, stdout=ended, check=True)
    return folder


def test_the_wheel_holds_every_file_of_the_source_and_its_configuration(installed):
    def files(folder):
        paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
        return {path for path in paths if "__pycache__" not in path.parts}

    assert files(CHECKOUT / "src") <= files(installed)
    assert files(CHECKOUT / "conf" / "base") == files(installed / "eegstates" / "conf" / "base")


def test_every_command_ends_well_and_warns_of_nothing(worked, installed):
    ended = json.loads((worked / "ended.json").read_bytes())
    assert ended["source"].startswith(str(installed))
    endings = zip(documented_commands(), ended["endings"], strict=True)
    assert {" ".join(words): ending for words, ending in endings if ending != [0, ""]} == {}


def test_every_layer_of_every_method_opens_without_eegstates_and_names_its_axes(worked):
    files = [path for path in worked.glob("**/0[2-8]_*/**/*") if path.is_file()]
    assert {path.suffix for path in files} == {".parquet", ".nc", ".json"}
    unnamed = set()
    for path in files:
        if path.suffix == ".nc":
            with xarray.open_dataset(path) as opened:
                unnamed |= {(*path.parts[-3:-1], a) for a in opened.dims if "_axis_1" in a}
        else:
            pd.read_parquet(path) if path.suffix == ".parquet" else json.loads(path.read_bytes())
    # Lists of plain numbers, and the insides of fitted models, may go by their variable's name.
    assert {each for each in unnamed if each[0] != "06_models"} == set()


def test_new_people_are_scored(worked):
    scores = pd.read_csv(worked / "scores.csv")
    assert list(scores)[:4] == ["subject", "session", "score", "note"]
    assert scores["score"].between(0, 1).tolist() == [True] * 4


def test_one_person_gets_a_page_and_deviations(worked):
    assert list(worked.glob("pages/*.html"))
    columns = {"subject", "session", "condition", "marker", "value", "z"}
    assert columns <= set(pd.read_csv(worked / "pages" / "deviations.csv"))


@pytest.mark.parametrize("method", METHODS)
def test_no_released_output_column_has_gone(worked, method):
    found = outputs(method, worked / METHODS[method])
    if os.environ.get("EEGSTATES_RELEASE_OUTPUTS"):
        release("outputs.txt", found)
    promised = {item for item in released("outputs.txt") if item.startswith(f"{method} ")}
    assert promised, "run this test with EEGSTATES_RELEASE_OUTPUTS=1"
    assert promised - found == set()


@pytest.mark.parametrize("method", METHODS)
def test_a_report_is_a_paper_within_a_journals_limits(worked, method):
    assert_is_a_paper((worked / METHODS[method] / "report.html").read_bytes())


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.parametrize("method", METHODS)
def test_a_report_reads_offline_wide_narrow_and_printed(worked, method, name, page):
    errors = []
    page.on("console", lambda message: errors.append(message.text))
    page.goto((worked / METHODS[method] / name).as_uri())
    assert page.locator(".abstract p, nav a").first.is_visible()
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
