"""The peer that `full` is compared with: filter-bank covariances in pyRiemann's tangent space.

EEGSTATES_PEER may name a script with the same two functions, which then takes this one's place.
"""

import os
import runpy
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import roc_auc_score
from sklearn.preprocessing import StandardScaler

from eegstates.core.cohort import Cohort
from eegstates.io.signals import read_signal

_EDGES_HZ = (1, 4, 8, 15, 26, 35, 45)


def covariances(samples: np.ndarray, sfreq: float) -> np.ndarray:
    """(bands, channels − 1, channels − 1), under the average reference and with OAS shrinkage."""
    referenced = linalg.helmert(len(samples)) @ samples
    bands = pairwise(_EDGES_HZ)
    filters = (signal.butter(4, band, "bandpass", fs=sfreq, output="sos") for band in bands)
    filtered = np.array([signal.sosfiltfilt(sos, referenced) for sos in filters])
    return Covariances("oas").transform(filtered)


def mean_auc(by_subject: dict[str, np.ndarray], predictions: pd.DataFrame) -> float:
    """On the splits of `predictions`. The tangent point and all after it are fitted in training."""
    people = predictions.drop_duplicates("subject")
    matrices = np.stack([by_subject[subject] for subject in people["subject"]], axis=1)
    labels, aucs = people["label"].to_numpy(), []
    for tested in predictions.groupby("split")["subject"].agg(set):
        train = ~people["subject"].isin(tested).to_numpy()
        vectors = np.hstack([TangentSpace().fit(own[train]).transform(own) for own in matrices])
        vectors = StandardScaler().fit(vectors[train]).transform(vectors)
        ridge = RidgeClassifierCV(np.geomspace(1, 1e5, 11)).fit(vectors[train], labels[train])
        aucs.append(roc_auc_score(labels[~train], ridge.decision_function(vectors[~train])))
    return float(np.mean(aucs))


def peer_auc(cohort: Cohort, predictions: pd.DataFrame) -> tuple[float, str]:
    """The peer's score, and which peer it was. Each person's conditions stand side by side."""
    script = os.environ.get("EEGSTATES_PEER")
    peer: dict[str, Callable] = runpy.run_path(script) if script else globals()
    by_subject = {
        subject: np.concatenate([peer["covariances"](read_signal(r), r.sfreq) for r in visit])
        for subject, visit in zip(cohort.visits["subject"], cohort.recordings, strict=True)
    }
    return peer["mean_auc"](by_subject, predictions), "EEGSTATES_PEER" if script else "our own"
