"""Hidden states: cost against hmmlearn, and accuracy with default settings.

Both libraries get the same embedded samples of simulated people (19 channels, one window a block),
the same start and the same rounds, on one core.
After each round hmmlearn's covariances are cut down to ours, so that both fit the same model.

Scores are mean ROC AUC over the 30 splits of seeds 0 to 4, on the real cohorts under
EEGSTATES_TEST_DATA. The design was chosen on these cohorts, so they are a little optimistic.
Surrogates and the gain over `full` use seed 0, and each shuffle of the labels has 4 splits.
"""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import Row
from benchmarks.accuracy import dementia_study, prepared, real_studies
from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.core.words import with_interval
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.model import evaluate
from eegstates.evaluation.splits import plan_splits
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.amplitudes import measure_bands
from eegstates.methods.brain_states.hidden.classifier import (
    MODEL,
    REFERENCE,
    BandsRidge,
    HiddenStatesModel,
)
from eegstates.methods.brain_states.hidden.cohort import find_hidden_states
from eegstates.methods.brain_states.hidden.embedding import Blocks, delay_embed, joined
from eegstates.methods.brain_states.hidden.markov import (
    DECODED_PIECE,
    FITTED_PIECE,
    decode,
    fit_hidden_states,
)
from eegstates.methods.brain_states.hidden.signals import band_limited
from eegstates.methods.brain_states.hidden.surrogates import compare_with_surrogates
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import SFREQ, recording
from tests.methods.brain_states.hidden.planted import (
    ConstrainedHMM,
    as_hmmlearn,
    piece_lengths,
    real_vectors,
)

DEFAULTS = all_parameters({"device": "cpu"})
SEEDS, SHUFFLES = 5, 20
COHORTS = ("Alzheimer's", "FTD", "ADHD", "depression")


def run() -> list[Row]:
    rows = speed_rows()
    if data := os.environ.get("EEGSTATES_TEST_DATA"):
        for name, study in studies(Path(data).resolve()).items():
            with TemporaryDirectory() as cache, caching_in(Path(cache)):
                rows += accuracy_rows(name, prepared(study))
    return rows


def studies(data: Path) -> dict[str, Study]:
    def against_controls(case: str) -> Study:
        return dementia_study(data, {"column": "group", "control": "control", "case": [case]})

    others = real_studies(data)
    found = (against_controls("AD"), against_controls("FTD"), others["adhd"], others["depression"])
    return dict(zip(COHORTS, found, strict=True))


def accuracy_rows(name: str, cohort: Cohort) -> list[Row]:
    bands = measure_bands(
        measure_spectra(cohort, DEFAULTS.spectral, "cpu"), DEFAULTS.features.amplitude
    )

    def fitted(cohort: Cohort, seed: int, n_splits: int = 30) -> tuple:
        splits = plan_splits(cohort, DEFAULTS.splits, seed)[:n_splits]
        given = (DEFAULTS.hidden_states, DEFAULTS.spectral, seed, "cpu")
        return splits, find_hidden_states(cohort, splits, *given)

    def aucs(cohort: Cohort, seed: int, n_splits: int = 30) -> pd.Series:
        splits, decoding = fitted(cohort, seed, n_splits)
        models = (BandsRidge(), HiddenStatesModel())
        evaluations = [evaluate(m, cohort, splits, bands, decoding, seed=0) for m in models]
        return _aucs(pd.concat([model.predictions for model in evaluations], ignore_index=True))

    means = pd.DataFrame([aucs(cohort, seed) for seed in range(SEEDS)]).mean()
    test = compare_with_surrogates(cohort, plan_splits(cohort, DEFAULTS.splits, 0), DEFAULTS)
    timing = with_interval(test.timing.difference, test.timing.low, test.timing.high)
    rows = [
        Row(f"{name}: `{MODEL}`", f"{means[MODEL]:.3f}"),
        Row(f"{name}: `{REFERENCE}`", f"{means[REFERENCE]:.3f}"),
        Row(f"{name}: gain over surrogates", timing),
    ]
    if name == "ADHD":
        orders = (np.random.default_rng(s).permutation(len(bands.values)) for s in range(SHUFFLES))
        labels = (cohort.visits["label"].to_numpy()[order] for order in orders)
        cohorts = (replace(cohort, visits=cohort.visits.assign(label=own)) for own in labels)
        chance = np.mean([aucs(own, seed, 4)[MODEL] for seed, own in enumerate(cohorts)])
        rows.append(Row(f"{name}: {SHUFFLES} shuffles", f"{chance:.3f}"))
    return rows


def _aucs(predictions: pd.DataFrame) -> pd.Series:
    return split_metrics(predictions, 0.5).groupby("model")["roc_auc"].mean()


def _joined(values: pd.Series) -> str:
    return ", ".join(f"{value:.3f}" for value in values)


def speed_rows() -> list[Row]:
    n_states, rounds = DEFAULTS.hidden_states.n_states, DEFAULTS.hidden_states.rounds
    people = [_embedded(person) for person in draw_people(20)]
    train, test = joined([own.part(0, 800) for own in people[:10]]), people[10:]
    start = fit_hidden_states(train, n_states, 0, 0)
    ours, our_fit = _timed(lambda: fit_hidden_states(train, n_states, rounds, 0))
    library = as_hmmlearn(start, ConstrainedHMM, n_iter=rounds, tol=0, implementation="scaling")
    # The same prior of ten average blocks, without which its covariances turn singular.
    library.covars_weight = library.n_features + 10
    library.covars_prior = 10 * library.covars_.mean(axis=0)
    vectors, lengths = real_vectors(train), piece_lengths(train, FITTED_PIECE)
    _, its_fit = _timed(lambda: library.fit(vectors, lengths))

    def scored_by(model: Any) -> float:
        pairs = ((real_vectors(own), piece_lengths(own, DECODED_PIECE)) for own in test)
        return sum(model.score_samples(*pair)[0] for pair in pairs)

    our_score, our_decoding = _timed(lambda: sum(decode([ours], b).log_likelihood[0] for b in test))
    its_score, its_decoding = _timed(lambda: scored_by(library))
    _, shared = _timed(lambda: [decode([ours] * 31, own) for own in test])
    same = scored_by(as_hmmlearn(ours))
    blocks, gain = sum(map(len, test)), (its_fit + its_decoding) / (our_fit + our_decoding)
    return [
        Row("Fitting on 1,000 s: ours, hmmlearn", f"{our_fit:.2f} s, {its_fit:.1f} s"),
        Row("Decoding 1,200 s: ours, hmmlearn", f"{our_decoding:.3f} s, {its_decoding:.2f} s"),
        Row("Fitting and decoding, times faster", f"{gain:.0f}"),
        Row("Decoding by 31 fits at once, times faster", f"{31 * its_decoding / shared:.0f}"),
        Row(
            "Held-out log likelihood per block: our fit, hmmlearn's score of it, its own fit",
            ", ".join(f"{score / blocks:.2f}" for score in (our_score, same, its_score)),
        ),
    ]


def _embedded(person: Any) -> Blocks:
    blocks = delay_embed([band_limited(recording(person, "ec", 120)[0], SFREQ)])
    return Blocks(blocks.coefficients[..., :1].copy(), blocks.starts)


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start
