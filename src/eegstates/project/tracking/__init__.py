"""Experiment tracking with MLflow: which store a run goes to, what it logs, and the model."""
