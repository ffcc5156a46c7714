"""Kedro hooks: the output folder's lock and the summary, MLflow, and kedro-viz's Workflow view."""
