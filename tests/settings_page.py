"""Writes docs/settings.md from the defaults and comments in conf/base."""

import json
import re
from pathlib import Path

from eegstates.core.parameters import conf_folder
from eegstates.project.parameters import all_parameters

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
INTRODUCTION = """# Settings

Most studies need no setting. To change one, write it under `parameters` in the
[study file](data.md), or give it with `--params`, which wins over the study file. An unknown key or
a value out of range is an error.

```yaml
parameters:
  seed: 1
  states: {n_states: 6}
```

The same on the command line is `--params seed=1,states.n_states=6`.
"""
LIKELY = [
    "rest.select",
    "cleaning.method",
    "ingestion.channels",
    "spectral.bands",
    "spectral.highest_hz",
    "states.n_states",
    "modelling.headline",
    "audit.threshold",
    "audit.prevalence",
    "execution.workers",
    "execution.mlflow",
    "seed",
]
LINE = re.compile(r"( *)(\w+):.*?(?:  # (.*))?$")


def comments():
    """The comment beside each key, by dotted key."""
    found = {}
    for file in sorted((conf_folder() / "base").glob("parameters*.yml")):
        path = []
        for line in filter(None, map(LINE.match, file.read_text().splitlines())):
            path[len(line[1]) // 2 :] = [line[2]]
            found[".".join(path)] = line[3]
    return found


def settings(model=None, prefix=""):
    """Each dotted key and its default."""
    model = model or all_parameters()
    for name, value in model:
        if hasattr(value, "model_dump"):
            yield from settings(value, f"{prefix}{name}.")
        else:
            yield prefix + name, model.model_dump(mode="json")[name]


def shown(value):
    return re.sub(r"\.0\b", "", json.dumps(value).replace('"', ""))


def page():
    defaults, meanings = dict(settings()), comments()

    def row(name, key):
        return f"| `{name}` | `{shown(defaults[key])}` | {meanings[key].replace('|', '&#124;')} |\n"

    sections = {"The settings that you are most likely to change": [row(k, k) for k in LIKELY]}
    for key in defaults:
        section, _, name = key.partition(".")
        sections.setdefault(f"`{section}`" if name else "General", []).append(row(name or key, key))
    header = "| Key | Default | Meaning |\n|---|---|---|\n"
    return INTRODUCTION + "".join(f"\n## {s}\n\n{header}{''.join(r)}" for s, r in sections.items())


if __name__ == "__main__":
    PAGE.write_text(page())
