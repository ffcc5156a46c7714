"""Small simulated cohorts, and the `full` model of a study without the rest of its pipeline."""

from types import SimpleNamespace

import pandas as pd
import yaml

from eegstates.core.study import load_study
from eegstates.evaluation.model import evaluate
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.cross_spectral.features import full_features
from eegstates.methods.cross_spectral.model import Full
from eegstates.model.files import model_files
from eegstates.model.saved import saved_model
from eegstates.project.parameters import all_parameters
from eegstates.runtime.files import write_atomic


def trained(study_path, overrides=None):
    """The cohort, its features and the evaluation of `full` with its saved `model`."""
    study = load_study(study_path)
    settings = all_parameters({"splits.n_splits": 4}, overrides or {})
    cohort = ingest(study, settings.ingestion)
    features = full_features(measure_spectra(cohort, settings.spectral, "cpu"), settings.full)
    splits = plan_splits(cohort, settings.splits, 0)
    evaluation = evaluate(Full.from_parameters(settings), cohort, splits, features, seed=0)
    model = saved_model(evaluation, cohort, study, settings, settings.full.unusual_spreads)
    return cohort, features, SimpleNamespace(**vars(evaluation), model=model)


def save(model, output, findings=()):
    for name, content in model_files(model, findings).items():
        write_atomic(output / name, content)
    return output / "model"


def write_study(folder, rows, **keys):
    """A study of `rows`, each a dictionary for its recordings table."""
    pd.DataFrame(rows).to_csv(folder / "listed.csv", index=False)
    path = folder / "listed.yml"
    path.write_text(yaml.safe_dump({"recordings": "listed.csv", **keys}))
    return path
