"""The Kedro configuration loader of `kedro run`, `kedro viz` and `eegstates run`."""

import re
import shutil
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

from kedro.config import OmegaConfigLoader

from eegstates.core.errors import require_local
from eegstates.core.parameters import merged
from eegstates.core.study import Study, load_study
from eegstates.core.validation import validated
from eegstates.project.origin import RUN_KEYS
from eegstates.project.parameters import AllParameters

_DEMO_SECONDS = 60
# A study of events analyses trials and no rest, and its method removes artefacts in its own way.
_DEFAULTS_FOR_TRIALS = {"rest.select": "all", "cleaning.method": "none"}


class StudyConfigLoader(OmegaConfigLoader):
    """Lays the study's parameters over `conf`, and `--params` over both.

    The catalog's paths are relative to the study's output folder, unless they start with `data/`.
    """

    def __init__(
        self, conf_source: str, env: str | None = None, runtime_params: Any = None, **options: Any
    ) -> None:
        # Kept from OmegaConf, which would evaluate "${...}" in the user's text.
        self._runtime_params = dict(runtime_params or {})
        options["default_run_env"] = "local" if (Path(conf_source) / "local").is_dir() else "base"
        super().__init__(conf_source, env, base_env="base", **options)

    def __getitem__(self, key: str) -> dict[str, Any]:
        loaded = super().__getitem__(key)
        if key == "parameters":
            return self._parameters(loaded)
        if key == "catalog":
            return {name: self._with_paths(name, entry) for name, entry in loaded.items()}
        return loaded

    @cached_property
    def study(self) -> Study:
        """The study that `--params` names, or else the built-in simulated one."""
        for key in ("study", "output"):
            require_local(self._runtime_params.get(key), f"The {key}")
        if "study" in self._runtime_params:
            study = load_study(str(self._runtime_params["study"]))
        else:
            data = Path(self.conf_source).resolve().parent / "data"
            study = load_study(_built_in_study(data)).model_copy(update={"output": data})
        if "output" not in self._runtime_params:
            return study
        output = Path(str(self._runtime_params["output"])).expanduser().resolve()
        return study.model_copy(update={"output": output})

    def _parameters(self, loaded: dict[str, Any]) -> dict[str, Any]:
        overrides = {
            name: value for name, value in self._runtime_params.items() if name not in RUN_KEYS
        }
        if self.study.events:
            loaded = merged(loaded, _DEFAULTS_FOR_TRIALS)
        values = merged(merged(loaded, self.study.parameters), overrides)
        unknown = values.keys() - AllParameters.model_fields.keys()
        user_parameters = {key: values.pop(key) for key in unknown if self._is_user_key(key)}
        parameters = validated(AllParameters, values, "parameters")
        # Without its parameters, the study changes only when the cohort or question does.
        study = self.study.model_copy(update={"parameters": {}})
        return {**user_parameters, **dict(parameters), "study": study}

    def _is_user_key(self, key: str) -> bool:
        """Whether a key is the user's: a pipeline asks for it, or its file has none of ours."""
        sources = Path(__file__).parents[1].glob("pipelines/*/pipeline.py")
        if any(re.search(rf"params:{re.escape(key)}\b", p.read_text("utf-8")) for p in sources):
            return True
        for path in Path(self.conf_source).glob("*/**/parameters?*.y*ml"):
            keys = re.findall(r"(?m)^[\"']?([\w-]+)", path.read_text("utf-8-sig", "replace"))
            if key in keys and AllParameters.model_fields.keys().isdisjoint(keys):
                return True
        return False

    def _with_paths(self, name: str, entry: Any) -> Any:
        """A catalog entry with its paths resolved against the study and its output folder."""
        if not isinstance(entry, dict):
            return entry  # Kedro says what is wrong with it
        if key := entry.get("study_key"):
            path = getattr(self.study, key)
            return entry | {"filepath": path and getattr(path, "file", path).as_posix()}
        if "below" in entry:  # as a Path, or Kedro would take braces in it for a pattern's
            return entry | {"filepath": self.study.output}
        for key in entry.keys() & {"filepath", "path"}:
            if str(entry.get("type")).startswith("eegstates."):
                require_local(entry[key], f"The path of '{name}' in the catalog")
            if not re.match(r"data/|[\w+.-]+://", str(entry[key])):
                entry = entry | {key: Path(self.study.output, entry[key]).as_posix()}
        return entry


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
