"""Which study file and which overrides an output folder's results came from."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from eegstates.core.results import flattened
from eegstates.project.overwriting import relative_path
from eegstates.runtime.files import write_atomic
from eegstates.runtime.publishing import PRIVATE

# Keys of Kedro's `--params` that are no settings.
RUN_KEYS = ("study", "output", "run_name", "given_models", "overwrite")
OF_RESULTS, OF_LAST_RUN = "origin.json", "last_run.json"


@dataclass(frozen=True)
class Origin:
    """`study` is relative to the output folder, so that both can move. It is "" if built in."""

    study: str
    overrides: dict[str, Any] = field(default_factory=dict)
    models: str = ""  # the names of the user's estimators

    @classmethod
    def of(cls, given: dict[str, Any], output: Path) -> "Origin":
        """From a run's `--params`."""
        study = relative_path(Path(str(given["study"])), output) if "study" in given else ""
        passed = (*RUN_KEYS, "execution")
        decisive = {k: v for k, v in given.items() if str(k).partition(".")[0] not in passed}
        return cls(
            study, json.loads(json.dumps(decisive, default=str)), given.get("given_models", "")
        )

    @classmethod
    def read(cls, folder: Path, name: str) -> "Origin | None":
        try:
            return cls(**json.loads((folder / PRIVATE / name).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def write(self, folder: Path, name: str) -> None:
        write_atomic(folder / PRIVATE / name, json.dumps(asdict(self)).encode())

    @property
    def settings(self) -> dict[str, Any]:
        return dict(flattened(self.overrides)) | ({"models": self.models} if self.models else {})

    def notice(self, folder: Path) -> str | None:
        """What to say before this run replaces results that were made with other overrides."""
        earlier = Origin.read(folder, OF_RESULTS)
        if earlier is None or earlier.settings == self.settings:
            return None
        return (
            f"Notice: this run, of {self}, will replace the results of {earlier} in {folder}. "
            "To keep them, stop now with Ctrl-C and add --output FOLDER."
        )

    def __str__(self) -> str:
        settings = ", ".join(f"{key}={value}" for key, value in self.settings.items())
        name = Path(self.study).name or "the built-in study"
        return f"{name} with {settings}" if settings else name
