"""Where MLflow's files lie. These names are apart from the store, which takes seconds to import."""

DATABASE = "mlflow.db"
ARTIFACTS = "mlruns"
SPARE_FOLDER = "eegstates-mlflow"  # holds both, where the working folder has another's store
TRACKING_URI = "MLFLOW_TRACKING_URI"
