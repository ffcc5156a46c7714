"""Lists what the manual shows to users' programs. At a release, it adds that to the list."""

import argparse
import inspect
import json
import re
import typing
from pathlib import Path

from pydantic import BaseModel

import eegstates
from eegstates.core.findings import Code
from eegstates.core.parameters import RETIRED_SETTINGS
from eegstates.core.results import Results, flattened
from eegstates.core.study import Study
from eegstates.evaluation.intervals import Estimate
from eegstates.model.predict import Prediction
from eegstates.model.validation import Validation
from eegstates.pipeline_registry import MAIN, NAMES
from eegstates.project.command import build_parser
from tests.settings_page import settings

RELEASED = Path(__file__).parent / "released"
REPEATS = re.compile(r"^(?!Cz)(Fp|[FCTPO])[\dz]_|^foot_(?!left|right)|_eo$|^transition_[2-8]")


def python_names():
    for name in eegstates.__all__:
        value = getattr(eegstates, name)
        yield f"python {name}"
        functions = {name: value}
        if inspect.isclass(value):
            own = (item for item in vars(value).items() if inspect.isfunction(item[1]))
            public = (item for item in own if item[0] == "__init__" or item[0][0] != "_")
            functions = {f"{name}.{method}": function for method, function in public}
        for path, function in functions.items():
            for place, argument in enumerate(inspect.signature(function).parameters.values()):
                optional = "?" * (argument.default is not argument.empty)
                yield f"python {path} {place}={argument.name}{optional}"
    for result in (Prediction, Validation, Estimate, Results):
        members = [*result.__annotations__, *vars(result)]
        yield from (f"python {result.__name__}.{name}" for name in members if name[0] != "_")


def command_names():
    [commands] = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions[1:]:  # the first is --help
            name = f"command {command} {(action.option_strings or [action.dest])[-1]}"
            yield from (name, *(f"{name} {choice}" for choice in action.choices or ()))
    yield from (f"pipeline {name}" for name in (MAIN, *NAMES))


def study_keys(kind=Study, prefix=""):
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield (key := prefix + (field.alias or name))
            yield from study_keys(field.annotation, f"{key}.")
    for inner in typing.get_args(kind):
        yield from study_keys(inner, prefix)


def interface():
    accepted = [*dict(settings()), *RETIRED_SETTINGS]
    keys = [f"study {key}" for key in study_keys()] + [f"setting {key}" for key in accepted]
    return {*python_names(), *command_names(), *(f"finding {c}" for c in Code), *keys}


def outputs(method, folder):
    """Each table's columns, and the summary's keys, in one method's output folder."""
    found = set()
    for table in folder.glob("*.csv"):
        header = table.read_text(encoding="utf-8").partition("\n")[0]
        columns = header.split(",")
        # Thousands of names repeat by site, side and condition: one of each will do.
        found |= {f"{method} {table.name} {name}" for name in columns if not REPEATS.search(name)}
    summary = json.loads((folder / "summary.json").read_bytes())
    # Deeper keys depend on what the data showed.
    keys = (key.split(".") for key, _ in flattened(summary))
    kept = (".".join(key if key[0] in ("models", "comparisons") else key[:2]) for key in keys)
    return found | {f"{method} summary.json {key}" for key in kept}


def released(name):
    """Each line is a prefix and, after a colon, the names that follow it."""
    lines = (line.split(": ") for line in (RELEASED / name).read_text("utf-8").splitlines())
    return {f"{prefix} {last}" for prefix, names in lines for last in names.split()}


def release(name, items):
    """Add `items` to a list. Nothing is ever taken off it."""
    grouped = {}
    for item in sorted(released(name) | items):
        prefix, _, last = item.rpartition(" ")
        grouped.setdefault(prefix, []).append(last)
    lines = [f"{prefix}: {' '.join(names)}\n" for prefix, names in grouped.items()]
    (RELEASED / name).write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    release("interface.txt", interface())
