"""The study file and the overrides that an output folder's results came from."""

import json
from collections.abc import Container
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from eegstates.core.results import flattened
from eegstates.methods.brain_states.preset import PAPER
from eegstates.project.overwriting import relative_path
from eegstates.runtime.files import write_atomic
from eegstates.runtime.publishing import PRIVATE

# Keys of Kedro's `--params` that are no settings.
RUN_KEYS = ("study", "output", "run_name", "given_models", "overwrite")
OF_RESULTS, OF_LAST_RUN = "origin.json", "last_run.json"


def study_name(runtime_params: dict[str, Any], output: Path) -> str:
    """The study file's folder, and its own name too unless that is `study`."""
    file = Path(str(runtime_params.get("study", output.parent / "study.yml"))).resolve()
    return file.parent.name if file.stem == "study" else f"{file.parent.name}/{file.stem}"


@dataclass(frozen=True)
class Origin:
    """A run's study file and overrides.

    `study` is relative to the output folder, so that both can move. It is "" if built in.
    """

    study: str
    overrides: dict[str, Any] = field(default_factory=dict)
    models: str = ""  # the names of the user's estimators

    @classmethod
    def of(cls, runtime_params: dict[str, Any], output: Path) -> "Origin":
        """The origin of a run, from its `--params`."""
        study = (
            relative_path(Path(str(runtime_params["study"])), output)
            if "study" in runtime_params
            else ""
        )
        ignored = (*RUN_KEYS, "execution")
        overrides = {
            k: v for k, v in runtime_params.items() if str(k).partition(".")[0] not in ignored
        }
        return cls(
            study,
            json.loads(json.dumps(overrides, default=str)),
            runtime_params.get("given_models", ""),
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

    def overrides_in_words(self, sections: Container[str] | None = None) -> tuple[str, ...]:
        """Each override as `key=value`, and a whole preset by its name.

        With `sections`, only the overrides of those sections of the parameters.
        """
        preset = PAPER if PAPER.keys() <= self.settings.keys() else {}
        return (
            *(["preset paper"] if preset else []),
            *(
                f"{key}={value}"
                for key, value in self.settings.items()
                if (key, value) not in preset.items()
                and (sections is None or key.partition(".")[0] in sections)
            ),
        )

    def notice(self, folder: Path) -> str | None:
        """The notice to print before this run replaces results made with other overrides."""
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
