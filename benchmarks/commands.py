"""Every command and pipeline as users call it, on a small and a large simulated input.

Times are single wall-clock runs with default settings, start-up and MLflow, and with UMAP already
compiled. Each interface has an output folder of its own. The pipelines for resting EEG follow the
default one there, and so find the files prepared. `view` and `ui` are timed until they are ready,
the former only where `xvfb-run` and `xdotool` are installed.
"""

import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks import Row
from benchmarks.processes import EEGSTATES, measure

CHECKOUT = Path(__file__).parents[1]
PEOPLE, SECONDS = (24, 100), (30, 60)
# By kind of cohort: the small and the large number of people, and the pipelines that take it.
COHORTS = {
    "resting": (PEOPLE, ["brain_states", "robustness", "subtypes", "microstates", "descriptors"]),
    "parallel": (PEOPLE, ["trial"]),
    "motor_imagery": ((1, 5), ["motor_imagery"]),
    "evoked_potentials": ((50, 300), ["evoked_potentials"]),
}
_PYTHON = [sys.executable, "-P", "-c"]
_CROSS_VALIDATION = """
import eegstates, mne, pandas
from sklearn import impute, linear_model, model_selection, pipeline, preprocessing

people = pandas.read_csv("resting/participants.csv")
X = [
    {{c: mne.io.read_raw(f"resting/eeg/{{name}}_{{c}}.edf", preload=True) for c in ("ec", "eo")}}
    for name in people["subject"]
]
model = eegstates.{}()
if hasattr(model, "transform"):
    steps = impute.SimpleImputer(), preprocessing.StandardScaler()
    model = pipeline.make_pipeline(model, *steps, linear_model.LogisticRegression())
model_selection.cross_val_score(model, X, people["group"], error_score="raise")
"""
ESTIMATORS = {
    name: [*_PYTHON, _CROSS_VALIDATION.format(name)]
    for name in ("BrainStates", "Microstates", "FullClassifier")
}


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        small, large = (_times(Path(temporary, str(size)), size) for size in (0, 1))
    return [Row(name, f"{small[name]}; {large[name]}") for name in small]


def _times(folder: Path, size: int) -> dict[str, str]:
    folder.mkdir()
    for name in ("pyproject.toml", ".telemetry", "conf", "src"):  # a checkout for `kedro run`
        copy = shutil.copytree if (CHECKOUT / name).is_dir() else shutil.copy
        copy(CHECKOUT / name, folder / name)
    times: dict[str, str] = {}

    def timed(name: str, *commands: list) -> None:
        times[name] = ", ".join(f"{measure(each, folder).seconds:.1f}" for each in commands)
        print(name, times[name], flush=True)

    for kind, (people, pipelines) in COHORTS.items():
        options = ["--kind", kind, "--subjects", str(people[size]), "--seed", "7"]
        options += ["--seconds", str(SECONDS[size])] if kind in ("resting", "parallel") else []
        timed(f"simulate --kind {kind}", [*EEGSTATES, "simulate", kind, *options])
        for pipeline in pipelines:
            timed(f"{pipeline}: eegstates, kedro run, Python", *_runs(kind, pipeline))
            if pipeline == "brain_states":
                timed("A rerun: eegstates, kedro run, Python", *_runs(kind, pipeline))

    timed(f"Five-fold cross-validation: {', '.join(ESTIMATORS)}", *ESTIMATORS.values())
    extent = ["--subjects", str(PEOPLE[size]), "--seconds", str(SECONDS[size])]
    measure([*EEGSTATES, "simulate", "new", *extent], folder)
    table = "new/participants.csv"
    timed("init", [*EEGSTATES, "init", "new/eeg", "--participants", table])
    timed("check", [*EEGSTATES, "check", "new/study.yml"])
    model, study = "resting/results/model", "resting/study.yml"
    for name, path in {"one file": "new/eeg/S001_ec.edf", "a cohort": "new/eeg"}.items():
        for report in (False, True):
            stem = f"{name} {report}"
            flags = ["--output", f"{stem}.csv", *(["--report", stem] if report else [])]
            call = f"predict({model!r}, {path!r}, report={f'{stem} 2' if report else None!r})"
            timed(
                f"predict{' --report' if report else ''}, {name}: eegstates, Python",
                [*EEGSTATES, "predict", model, path, *flags],
                [*_PYTHON, f"import eegstates; eegstates.{call}"],
            )
    timed("export", [*EEGSTATES, "export", study, "public"])
    timed("plan", [*EEGSTATES, "plan", study])
    timed("--help", [*EEGSTATES, "--help"])
    if shutil.which("xvfb-run") and shutil.which("xdotool"):
        until_shown = '"$@" & xdotool search --sync --name S001; kill $!'
        view = [*EEGSTATES, "view", study, "S001"]
        timed("view", ["xvfb-run", "--auto-servernum", "sh", "-c", until_shown, "sh", *view])
    return times | {"ui": f"{_until_served(folder):.1f}"}


def _runs(kind: str, pipeline: str) -> list[list]:
    study = f"{kind}/study.yml"
    kedro = [sys.executable, "-P", "-m", "kedro", "run", "--pipelines", pipeline]
    call = f"run({study!r}, [{pipeline!r}], output='{kind}/python')"
    return [
        [*EEGSTATES, "run", study, "--pipelines", pipeline],
        [*kedro, "--params", f"study={study},output={kind}/kedro"],
        [*_PYTHON, f"import eegstates; eegstates.{call}"],
    ]


def _until_served(folder: Path) -> float:
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    start = time.perf_counter()
    command = [*EEGSTATES, "ui", "--port", str(address[1])]
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        while server.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(address):
                    seconds = time.perf_counter() - start
                    for process in (*server.children(recursive=True), server):
                        process.kill()
                    return seconds
            time.sleep(0.05)
    raise subprocess.CalledProcessError(server.returncode, command)
