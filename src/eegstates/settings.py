"""Kedro's settings for this project."""

import logging
import os

from eegstates.project.config import StudyConfigLoader
from eegstates.project.hooks.run import run_hooks
from eegstates.project.hooks.tracking import tracking_hooks
from eegstates.project.hooks.workflow import workflow_hooks
from eegstates.project.session import StudySession

os.environ.update(KEDRO_DISABLE_TELEMETRY="true", MLFLOW_DISABLE_TELEMETRY="true")
# Kedro logs every load and save, and on failure a hint to resume that the cache makes needless.
logging.getLogger("kedro").setLevel(logging.CRITICAL)

# Kedro calls the last first, so the closing summary comes after MLflow's line.
HOOKS = (workflow_hooks, run_hooks, tracking_hooks)
# kedro-viz's own hooks would write errors' messages and the data's sizes into the working folder.
DISABLE_HOOKS_FOR_PLUGINS = ("kedro-telemetry", "kedro-viz")
CONFIG_LOADER_CLASS = StudyConfigLoader
CONFIG_LOADER_ARGS: dict[str, str] = {}
SESSION_CLASS = StudySession
