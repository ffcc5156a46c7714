"""One configuration for `kedro run`, `kedro viz` and `eegstates run`."""

import shutil
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

from kedro.config import OmegaConfigLoader

from eegstates.core.parameters import merged
from eegstates.core.study import Study, load_study
from eegstates.core.validation import validated
from eegstates.project.parameters import AllParameters

_DEMO_SECONDS = 60


class StudyConfigLoader(OmegaConfigLoader):
    """Lays the study's parameters over `conf`, and `--params` over both.

    The catalog's paths are relative to the study's output folder.
    """

    def __init__(
        self, conf_source: str, env: str | None = None, runtime_params: Any = None, **options: Any
    ) -> None:
        # Kept from OmegaConf, which would evaluate "${...}" in the user's text.
        self._given = dict(runtime_params or {})
        options["default_run_env"] = "local" if (Path(conf_source) / "local").is_dir() else "base"
        super().__init__(conf_source, env, base_env="base", **options)

    def __getitem__(self, key: str) -> dict[str, Any]:
        loaded = super().__getitem__(key)
        if key == "parameters":
            overrides = {name: value for name, value in self._given.items() if name != "study"}
            values = merged(merged(loaded, self.study.parameters), overrides)
            # Without its parameters, the study changes only when the cohort or question does.
            study = self.study.model_copy(update={"parameters": {}})
            return {**dict(validated(AllParameters, values, "parameters")), "study": study}
        if key == "catalog":
            return {name: self._placed(entry) for name, entry in loaded.items()}
        return loaded

    @cached_property
    def study(self) -> Study:
        if "study" in self._given:
            return load_study(str(self._given["study"]))
        data = Path(self.conf_source).resolve().parent / "data"
        return load_study(_built_in_study(data)).model_copy(update={"output": data})

    def _placed(self, entry: dict[str, Any]) -> dict[str, Any]:
        if "filepath" not in entry:
            return entry
        return entry | {"filepath": (self.study.output / entry["filepath"]).as_posix()}


def _built_in_study(data: Path) -> Path:
    """The study file of a shortened simulated cohort, written on first use."""
    folder = data / "01_raw" / "simulated"
    if not folder.exists():
        from eegstates.simulate.resting import simulate

        print(f"No study was given: writing a simulated cohort to {folder}.", file=sys.stderr)
        unfinished = folder.with_name(".simulated-unfinished")
        shutil.rmtree(unfinished, ignore_errors=True)
        simulate(unfinished, seconds=_DEMO_SECONDS)
        unfinished.rename(folder)
    return folder / "study.yml"
