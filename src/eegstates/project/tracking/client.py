"""The process that logs one run through MLflow's client, beside the study.

MLflow takes seconds to import and to open a store. This process reads a `RunDescription` and later
a `RunEnding` from its standard input, and writes one line of JSON that says where the run went.
"""

import json
import pickle
import signal
import sys
import time
from pathlib import Path

from mlflow.entities import LoggedModelOutput, Metric, Param, Run

from eegstates import __version__
from eegstates.core.results import Results
from eegstates.project.tracking import content, model
from eegstates.project.tracking.content import RunDescription
from eegstates.project.tracking.places import TRACKING_URI
from eegstates.project.tracking.process import RunEnding
from eegstates.project.tracking.store import Store, choose_store, open_experiment, without_password
from eegstates.runtime.processes import tune_process
from eegstates.runtime.scratch import scratch_folder
from eegstates.runtime.store import fingerprint


class RunLogger:
    """One run in a store. A store that others may read gets only what `export` would write."""

    def __init__(self, store: Store, description: RunDescription) -> None:
        self._store, self._description = store, description
        self._client, self._experiment = open_experiment(store)

    def find(self, run_fingerprint: str) -> Run | None:
        """The finished run with these very results, if it and its files are still there."""
        runs = self._search(f"tags.fingerprint = '{run_fingerprint}' AND status = 'FINISHED'")
        return next((run for run in runs if self._client.list_artifacts(run.info.run_id)), None)

    def start(self) -> Run:
        description, is_shared = self._description, self._store.is_shared
        title, parameters = description.title(is_shared), description.parameters(is_shared)
        tags = {"eegstates": __version__, "series": fingerprint(title)[:8]}
        if not is_shared:
            tags["output"] = description.output
            # This run holds the output folder, so any other that claims to use it was killed.
            for run in self._search("status = 'RUNNING'"):
                if run.data.tags.get("output") == description.output:
                    self._client.set_terminated(run.info.run_id, "KILLED")
        series = self._search(f"tags.series = '{tags['series']}'", most=1)
        first_run = series[0].data.params if series else {}
        name = description.name or content.run_name(
            title, parameters, first_run, description.overridden
        )
        run = self._client.create_run(
            self._experiment, description.started_ms, tags, name[: content.LONGEST_NAME]
        )
        self._client.log_batch(
            run.info.run_id, params=[Param(key, value) for key, value in parameters.items()]
        )
        return run

    def end(self, run: Run, ending: RunEnding) -> None:
        run_id, status = run.info.run_id, "FAILED"
        try:
            if ending.results:
                self._log_results(run_id, ending.results)
                self._client.set_tag(run_id, "fingerprint", ending.fingerprint)
            status = ending.status
        finally:
            self._client.set_terminated(run_id, status)

    def place(self, run: Run) -> str:
        """Where to find a run, as a sentence."""
        store = self._store
        if store.is_server:
            page = f"{str(store).rstrip('/')}/#/experiments/{self._experiment}"
            return f"{page}/runs/{run.info.run_id}"
        return f"run {run.info.run_id} in {store}. {store.remark}".strip()

    def _search(self, condition: str, most: int = 1000) -> list[Run]:
        return self._client.search_runs(
            [self._experiment], condition, max_results=most, order_by=["start_time ASC"]
        )

    def _log_results(self, run_id: str, results: dict[str, Results]) -> None:
        if self._store.is_shared:
            from eegstates.project.exporting import publishable  # loads the report's libraries

            results = publishable(results)
        now = time.time_ns() // 10**6
        self._client.set_tag(run_id, "mlflow.note.content", content.description(results))
        for method, method_results in results.items():
            prefix = f"{method}_results." if len(results) > 1 else ""
            metrics = [
                Metric(key, float(value), now, step)
                for key, value, step in content.metrics(method_results, prefix)
            ]
            self._client.log_batch(run_id, metrics=metrics)
            with scratch_folder() as folder:
                model.write_files(folder, content.artifacts(method_results))
                self._client.log_artifacts(run_id, str(folder), prefix.rstrip(".") or None)
        # `runs:/RUN/model` is the first method's, so the default's where that ran.
        saved = {method: model.saved_files(results[method]) for method in results}
        for index, method in enumerate(filter(saved.get, saved)):
            self._log_model(run_id, f"{method}_model" if index else model.FOLDER, saved[method])

    def _log_model(self, run_id: str, name: str, files: dict[str, bytes]) -> None:
        client = self._client
        model_id = client.create_logged_model(self._experiment, name, source_run_id=run_id).model_id
        with scratch_folder() as folder:
            with_code = not self._store.is_shared
            model.save_pyfunc(folder, files, run_id, model_id, with_code=with_code)
            client.log_model_artifacts(model_id, str(folder))
            client.log_artifacts(run_id, str(folder), name)
        client.finalize_logged_model(model_id, "READY")
        client.log_outputs(run_id, [LoggedModelOutput(model_id, 0)])


def log_run(store: Store, description: RunDescription, ending: RunEnding | None) -> dict[str, str]:
    """Log a run. `ending` is there from the start only if no step had to be computed."""
    logger = RunLogger(store, description)
    run = logger.find(ending.fingerprint) if ending else None
    if run:
        return {"unchanged": logger.place(run)}
    run = logger.start()
    logger.end(run, ending or _await_ending())
    return {"logged": logger.place(run)}


def _await_ending() -> RunEnding:
    try:
        return pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the study's process is gone
        return RunEnding("KILLED")


def main() -> None:
    tune_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the study's process reports a Ctrl-C to us
    reply_stream, sys.stdout = sys.stdout, sys.stderr  # MLflow prints links of its own
    description, ending = pickle.load(sys.stdin.buffer)
    destination = f"the store of {TRACKING_URI}"
    try:
        store = choose_store(Path.cwd())
        destination = str(store)
        reply = log_run(store, description, ending)
    except Exception as error:  # no fault of the store may cost the study its results
        reply = {"failed": f"{destination}: {_root_cause(error)}"}
    print(json.dumps(reply), file=reply_stream)


def _root_cause(error: BaseException) -> str:
    """The first line of the innermost error, such as "Connection refused"."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    return without_password(str(error).strip().partition("\n")[0])[:300] or type(error).__name__


if __name__ == "__main__":
    main()
