"""Kedro hooks that log a run to MLflow."""

from typing import Any

from kedro.framework.hooks import hook_impl
from kedro.pipeline import Pipeline

from eegstates.core.results import flattened
from eegstates.project.datasets import ResultsDataset
from eegstates.project.lineage import Lineage
from eegstates.project.origin import study_name
from eegstates.project.parameters import AllParameters, plain_values
from eegstates.project.tracking.content import RunDescription, parameter_texts
from eegstates.project.tracking.process import TrackedRun
from eegstates.runtime.parallel import devices_in_use


class TrackingHooks:
    """Logs each run that makes a report, unless `execution.mlflow` is false."""

    def __init__(self) -> None:
        self._results: list[str] = []
        self._run: TrackedRun | None = None

    @hook_impl
    def before_pipeline_run(
        self, run_params: dict[str, Any], pipeline: Pipeline, catalog: Any
    ) -> None:
        self._run_params, self._catalog = run_params, catalog
        outputs = sorted(pipeline.all_outputs()) if catalog.load("params:execution").mlflow else []
        self._results = [name for name in outputs if isinstance(catalog.get(name), ResultsDataset)]

    def start(self) -> None:
        """Open the run. The runner does so at the first step that has something new to compute."""
        if self._results and not self._run:
            self._run = TrackedRun(self._describe())
            self._run.start()

    @hook_impl
    def after_pipeline_run(self, catalog: Any) -> None:
        if self._results:
            results = {_method(name): catalog.load(name) for name in self._results}
            run, self._run = self._run or TrackedRun(self._describe()), None
            run.finish(results)

    def abandon(self, status: str) -> None:
        """End the run as "FAILED" or "KILLED"."""
        run, self._run = self._run, None
        if run:
            run.abandon(status)

    def _describe(self) -> RunDescription:
        parameters = self._catalog.load("parameters")
        overrides, study = self._run_params["runtime_params"], parameters["study"]
        lineage = Lineage(self._catalog, self._run_params["pipeline_names"])
        sections = lineage.settings_behind(self._results) - {"study", "execution"}
        ours = {key: parameters[key] for key in parameters if key in sections}
        private = {key: parameters[key] for key in parameters.keys() - AllParameters.model_fields}
        private["study"] = study.model_dump(mode="json", exclude_defaults=True)
        private["execution"] = parameters["execution"].model_dump()
        if "device" in sections:
            private["execution"]["devices"] = devices_in_use(parameters["device"])
        return RunDescription(
            name=str(overrides.get("run_name", "")),
            methods=tuple(map(_method, self._results)),
            study=study_name(overrides, study.output),
            output=str(study.output),
            settings=parameter_texts(
                plain_values(ours | {"models": overrides.get("given_models")})
            ),
            private_settings=parameter_texts(plain_values(private)),
            overridden=tuple(key.removeprefix("given_") for key, _ in flattened(overrides)),
        )


def _method(results_name: str) -> str:
    return results_name.removesuffix("_results")


tracking_hooks = TrackingHooks()
