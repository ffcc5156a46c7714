"""DeLong's test of the waveform features in each split: on all its test patients, and on fewer."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from eegstates.core.families import families_of
from eegstates.core.outcome import LEAST_TEST
from eegstates.methods.evoked_potentials.models import CLASSIFIERS
from eegstates.stats.delong import delong

TEST_SHARES = (0.125, 0.25, 0.5, 0.75, 1.0)
_LEAST_DRAWS = 100  # of each size, over all the splits


def delong_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """DeLong's test per classifier and split. `p_by_patient` allows for repeated visits, and
    for relatives where `predictions` has `family`."""
    return pd.DataFrame(
        {"classifier": name, "split": split, **_delong_columns(*columns)}
        for split, name, columns, _ in _paired_scores(predictions)
    )


def by_test_size(predictions: pd.DataFrame, seed: int) -> pd.DataFrame:
    """`delong_table` for random parts of each split's test patients. No model is fitted again.

    `test_share` is of those patients, and `patients` and `visits` count the part. A part keeps the
    share of patients who ever progress, and is left out where either kind has too few. Relatives
    are drawn together.
    """
    rows, draws = [], math.ceil(_LEAST_DRAWS / predictions["split"].nunique())
    for split, name, columns, person in _paired_scores(predictions):
        labels, *_, family = columns
        progressed = np.bincount(family, labels) > 0
        strata = np.flatnonzero(progressed), np.flatnonzero(~progressed)
        rng = np.random.default_rng([seed, split])  # both classifiers get the same parts
        for share in TEST_SHARES:
            sizes = [round(share * len(stratum)) for stratum in strata]
            if min(sizes) < LEAST_TEST:
                continue
            for _ in range(draws if share < 1 else 1):
                drawn = [
                    rng.permutation(stratum)[:n] for stratum, n in zip(strata, sizes, strict=True)
                ]
                kept = np.isin(family, np.concatenate(drawn))
                patients = len(np.unique(person[kept]))
                part = {"test_share": share, "patients": patients, "visits": int(kept.sum())}
                test = _delong_columns(*(column[kept] for column in columns))
                rows.append({"classifier": name, "split": split, **part, **test})
    return pd.DataFrame(rows)


def _paired_scores(
    predictions: pd.DataFrame,
) -> Iterator[tuple[int, str, list[np.ndarray], np.ndarray]]:
    """Per split and classifier: the arguments of `_delong_columns`, and the patients from 0."""
    for split, part in predictions.groupby("split"):
        by_model = dict(list(part.groupby("model")))
        for name in CLASSIFIERS:
            old, new = by_model[name], by_model[f"{name}_waveform"]
            columns = [column.to_numpy() for column in (old["label"], new["score"], old["score"])]
            yield int(split), name, [*columns, families_of(old)], pd.factorize(old["subject"])[0]


def _delong_columns(
    labels: np.ndarray, new: np.ndarray, old: np.ndarray, people: np.ndarray
) -> dict:
    return asdict(delong(labels, new, old)) | {"p_by_patient": delong(labels, new, old, people).p}
