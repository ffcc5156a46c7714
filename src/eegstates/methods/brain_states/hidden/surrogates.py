"""Whether what hidden states find lies in the timing, or in each recording's usual spectra."""

from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.evaluation.intervals import Comparison, Design, compare, model_estimates
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.amplitudes import cohort_bands
from eegstates.methods.brain_states.hidden.classifier import MODEL, REFERENCE, hidden_scores
from eegstates.methods.brain_states.hidden.cohort import find_hidden_states
from eegstates.methods.brain_states.settings import BrainStatesParameters

WITH_TIMING, SURROGATES = "with timing", "surrogates"


@dataclass(frozen=True)
class SurrogateTest:
    """`hidden_states` on the recordings and on their surrogates, with the same splits and bands.

    Attributes:
        rows: For `robustness.csv`: both, and the bands alone under the same classifier.
        timing: The recordings minus the surrogates.
        remaining: The surrogates minus the bands alone.
    """

    rows: pd.DataFrame
    timing: Comparison
    remaining: Comparison


def compare_with_surrogates(
    cohort: Cohort, splits: list[Split], parameters: BrainStatesParameters
) -> SurrogateTest | None:
    """Fit the states and the classifier again on signals without timing. None without either."""
    if not splits or not parameters.hidden_states.enabled:
        return None
    spectra = measure_spectra(cohort, parameters.spectral, parameters.device)
    bands = cohort_bands(spectra, parameters.features)
    given = (parameters.hidden_states, parameters.spectral, parameters.seed, parameters.device)
    real, shuffled = (
        hidden_scores(cohort, splits, bands, find_hidden_states(cohort, splits, *given, surrogates))
        for surrogates in (False, True)
    )
    if real is None or shuffled is None:
        return None
    both = pd.concat([real, shuffled[shuffled["model"] == MODEL].assign(model=SURROGATES)])
    both = both.reset_index(drop=True)
    design, level = Design.of(cohort, splits), parameters.audit.confidence
    metrics = split_metrics(both, parameters.audit.threshold, outcome=design.outcome)
    estimates, metric = model_estimates(metrics, design, level), design.outcome.metric
    analyses = [(WITH_TIMING, MODEL, MODEL), (SURROGATES, MODEL, SURROGATES)]
    rows = [
        {"analysis": analysis, "model": model, "metric": metric, **vars(estimates[key][metric])}
        for analysis, model, key in [*analyses, (WITH_TIMING, REFERENCE, REFERENCE)]
    ]
    return SurrogateTest(
        pd.DataFrame(rows).assign(people=int(design.people)),
        compare(both, MODEL, SURROGATES, design, level),
        compare(both, SURROGATES, REFERENCE, design, level),
    )
