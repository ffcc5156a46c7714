seed: 0  # Seeds every random choice: the same seed gives the same files.
device: auto  # Where spectrograms and k-means run: `cpu`, `cuda`, or `auto` for a GPU if there is one.

execution:
  workers: null  # Local worker processes; `null` uses every core.
  scheduler: null  # Address of a Dask scheduler, such as `tcp://127.0.0.1:8786`; `null` stays local.
  mlflow: true  # Log the run to MLflow: `mlflow.db` in the working folder, or `MLFLOW_TRACKING_URI`.
