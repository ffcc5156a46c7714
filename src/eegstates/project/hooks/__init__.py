"""What happens around a run: the lock, freshness checks and MLflow."""
