"""The `eegstates` command. Each command imports what it needs, so that `--help` is instant.

Kedro would take a module named `cli` for an extension of its own command.
"""

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eegstates import __version__
from eegstates.core.errors import EegstatesError, reported
from eegstates.methods.brain_states.preset import PAPER
from eegstates.project.methods import records
from eegstates.runtime.processes import tune_process
from eegstates.runtime.terminal import print_lines, print_sentences, shell_word

_RESTING = (
    "resting",
    "groups",
    "stages",
    "number",
    "change",
    "event",
    "parallel",
    "crossover",
    "subtypes",
)
KINDS = (*_RESTING, *(name for name, method in records().items() if method.simulator))
_OVERWRITE = "also replace outputs that are edited, or that belong to another study or person"


def main(arguments: Sequence[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    options = vars(build_parser().parse_args(words or ["--help"]))
    command = options.pop("command")
    if arguments is None:
        tune_process()
    with reported():
        command(**options)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eegstates",
        description="From raw EEG to a validated model of a clinical outcome, and its report.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(function: Any) -> Any:
        summary = function.__doc__
        command = commands.add_parser(function.__name__[1:], help=summary, description=summary)
        command.set_defaults(command=function)
        return command.add_argument

    argument = add(_init)
    argument("folder", type=Path, help="a folder of recordings, or a BIDS root")
    argument("--participants", type=Path, metavar="TABLE", help="a table with a row per person")
    argument("--sheet", metavar="NAME", help="of that table, if it is a workbook")

    argument = add(_check)
    argument("study", type=Path, help="the study file")
    argument("--overwrite", action="store_true", help=_OVERWRITE)

    argument = add(_view)
    argument("study", type=Path, help="the study file")
    argument("subject", help="as in recordings.csv")

    default, *others = records().values()
    argument = add(_run)
    argument("study", type=Path, help="the study file")
    argument(
        "--pipelines",
        metavar="NAMES",
        default="",
        help=f"comma-separated: {default.name} (the default), {', '.join(m.name for m in others)}, "
        "robustness, trial; "
        f"or the default's steps: {', '.join(default.steps or ())}",
    )
    argument("--preset", choices=["paper"], help="the brain-states paper's own recipe")
    argument("--params", metavar="KEY=VALUE,...", default="", help="such as states.n_states=6")
    argument("--output", type=Path, metavar="FOLDER", help="instead of the study's output folder")
    argument("--name", metavar="TEXT", help="of the run in MLflow")
    argument("--overwrite", action="store_true", help=_OVERWRITE)

    argument = add(_predict)
    argument("model", type=Path, help="the model folder of a finished study")
    argument("study", type=Path, metavar="PATH", help="a study file, a recording or a folder")
    argument("--output", type=Path, metavar="CSV", required=True, help="where to write the scores")
    argument("--report", type=Path, metavar="FOLDER", help="write a page per person there")
    argument("--condition", metavar="NAME", help="of a recording whose name does not give it")
    argument("--age", type=float, metavar="YEARS", help="of the one person in PATH")
    argument(
        "--covariate",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="of the one person in PATH, such as sex=F; may be repeated",
    )
    argument("--overwrite", action="store_true", help=_OVERWRITE)

    argument = add(_export)
    argument("study", type=Path, help="the study file of a finished run")
    argument("folder", type=Path, help="where to write; a folder of its own")
    argument("--output", type=Path, metavar="FOLDER", help="the results, if run with --output")
    argument("--overwrite", action="store_true", help=_OVERWRITE)

    argument = add(_plan)
    argument("study", type=Path, help="the study file of a finished run")
    argument("--width", type=float, metavar="W", help="of the score's interval (default 0.1)")
    argument("--endpoint", metavar="NAME", help="default: the primary one, or alpha_peak_hz")
    argument("--effect", type=float, metavar="X", help="the least that matters, in its own unit")
    argument("--power", type=float, metavar="P", default=0.8, help="default: 0.8")

    argument = add(_simulate)
    argument("folder", type=Path, help="a new or empty folder")
    argument("--kind", choices=KINDS, default=KINDS[0], help="default: resting")
    argument("--subjects", type=int, metavar="N", help="how many people")
    argument("--seconds", type=float, metavar="S", help="the length of a recording of EEG")
    argument("--visits", type=int, metavar="N", help="visits per person")
    argument("--effect", type=float, metavar="X", default=1.0, help="0 plants nothing (default 1)")
    argument("--seed", type=int, metavar="N", default=0, help="the same seed, the same files")
    argument("--age-gap", type=float, metavar="YEARS", help="resting: how much older patients are")

    add(_ui)("--port", type=int, metavar="N", default=5000, help="default: 5000")
    return parser


def _init(folder: Path, participants: Path | None, sheet: str | None) -> None:
    """Look at a folder of recordings and write a study file."""
    from eegstates.io.init.study_file import write_study
    from eegstates.runtime.parallel import working

    with working():
        study, guesses = write_study(folder, participants, sheet=sheet)
    print_lines(guesses)
    print(f"\nWrote {study}. Read it, then run: eegstates check {_quoted(study)}")


def _check(study: Path, overwrite: bool) -> None:
    """Read the files, and list who is in, who is out and why."""
    from eegstates.project.checking import check

    lines, method = check(study, overwrite)
    print_lines(lines)
    if method is not None:
        print(f"Next: {_run_command(study, method)}")


def _view(study: Path, subject: str) -> None:
    """Show a person's recordings with their segments, and save your corrections."""
    from eegstates.project.viewing import view

    print_lines(view(study, subject))


def _run(study: Path, pipelines: str, params: str, preset: str | None, **options: Any) -> None:
    """Run a study, from the files to the report."""
    from eegstates.project.running import run

    names = [name.strip() for name in pipelines.split(",") if name.strip()]
    run(study, names, (PAPER if preset else {}) | _parsed(params), **options)


def _predict(
    model: Path, study: Path, output: Path, age: float | None, covariate: list[str], **options: Any
) -> None:
    """Score new recordings with a saved model."""
    from eegstates.project.predicting import given_covariates, predict_to_file

    covariates = given_covariates(covariate, age)
    print_sentences(predict_to_file(model, study, output, covariates=covariates, **options))
    print(f"Scores: {output}")
    if options["report"]:
        print(f"Pages: {options['report']}")


def _export(study: Path, folder: Path, **options: Any) -> None:
    """Write what may be published, with no identifier, date or path."""
    from eegstates.project.exporting import export

    print_lines([f"Exported: {report}" for report in export(study, folder, **options)])


def _plan(**options: Any) -> None:
    """Say how many people to recruit, with a finished run as the pilot."""
    from eegstates.project.planning import plan

    print_lines(plan(**options))


def _simulate(folder: Path, kind: str, age_gap: float | None, **options: Any) -> None:
    """Write a simulated cohort and its study file."""
    from eegstates.runtime.parallel import working
    from eegstates.simulate.resting import simulate

    options = {name: value for name, value in options.items() if value is not None}
    if age_gap is not None:
        if kind != "resting":
            raise EegstatesError("--age-gap goes only with --kind resting.")
        options["age_gap"] = age_gap
    if (method := records().get(kind)) and method.simulator:
        simulate = method.simulator
    else:
        options["kind"] = kind
    with working():
        study = simulate(folder, **options)
    pipeline = "trial" if kind in ("parallel", "crossover") else kind if method else ""
    print(f"Wrote a simulated cohort. Next: {_run_command(study, pipeline)}")


def _ui(port: int) -> None:
    """Browse this folder's runs in MLflow, on this machine only and without telemetry."""
    from eegstates.project.tracking.ui import serve

    serve(Path.cwd(), port)


def _parsed(params: str) -> dict[str, Any]:
    """`a.b=1,c=[1,2]` as a mapping."""
    import yaml

    parameters = {}
    for pair in filter(None, re.split(r",(?=\s*[\w.]+=)", params)):
        key, equals, value = pair.partition("=")
        try:
            parameters[key.strip()] = yaml.safe_load(value)
        except yaml.YAMLError:
            equals = ""
        if not equals:
            raise EegstatesError(f"--params holds '{pair}'. Write KEY=VALUE, such as seed=1.")
    return parameters


def _run_command(study: Path, method: str) -> str:
    return f"eegstates run {_quoted(study)}" + (f" --pipelines {method}" if method else "")


def _quoted(path: Path) -> str:
    inside = path.resolve().is_relative_to(Path.cwd())
    return shell_word(str(path.resolve().relative_to(Path.cwd()) if inside else path))
