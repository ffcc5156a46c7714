"""A surrogate-data test: do hidden states find timing, or only each recording's mean spectra?"""

from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.evaluation.intervals import Comparison, Design, compare, model_estimates
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.model import cross_validate
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.amplitudes import measure_bands
from eegstates.methods.brain_states.hidden.classifier import (
    MODEL,
    REFERENCE,
    BandsRidge,
    HiddenStatesModel,
)
from eegstates.methods.brain_states.hidden.cohort import HiddenDecoding, find_hidden_states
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
    bands = measure_bands(spectra, parameters.features.amplitude)
    settings = (parameters.hidden_states, parameters.spectral, parameters.seed, parameters.device)

    def held_out(model: BandsRidge, decoding: HiddenDecoding) -> pd.DataFrame:
        features = model.measure(cohort, splits, bands, decoding)
        return cross_validate(model, cohort, splits, features, parameters.seed).predictions

    recorded = find_hidden_states(cohort, splits, *settings)
    shuffled = find_hidden_states(cohort, splits, *settings, surrogates=True)
    if recorded is None or shuffled is None:
        return None
    tables = [
        held_out(BandsRidge(), recorded),
        held_out(HiddenStatesModel(), recorded),
        held_out(HiddenStatesModel(), shuffled).assign(model=SURROGATES),
    ]
    both = pd.concat(tables, ignore_index=True)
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
