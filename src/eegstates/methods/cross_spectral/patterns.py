"""Activation patterns of the `full` model: what goes with a high score, by band and site.

A linear model's weights also cancel noise, so a large one need not mark a difference between the
groups. The covariance of a feature with the model's output does (Haufe et al. 2014,
doi:10.1016/j.neuroimage.2013.10.067). For standardised features, that pattern is a correlation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.arrays import pieces
from eegstates.core.cohort import condition_suffix
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.learn.tangent import to_matrices
from eegstates.methods.cross_spectral.features import FullFeatures

# The columns of `site_patterns` that explain each view.
MEASURES = {
    "power": ["power", "fluctuation", "coherence"],
    "in_phase": ["in_phase"],
    "lagged": ["lagged"],
}


@dataclass(frozen=True)
class Explanation:
    """The `site_patterns`, and each view's share in the fit on everyone and in each split."""

    patterns: pd.DataFrame
    shares: dict[str, float]
    shares_by_split: pd.DataFrame


def correlations(values: np.ndarray, output: np.ndarray) -> np.ndarray:
    """Pearson's r with `output` along the first axis, among the rows that have each value.

    It is 0 where fewer than three rows have the value, or it does not vary.
    """
    table = values.reshape(len(values), -1)
    parts = [_correlations(table[:, columns], output) for columns in pieces(*table.T.shape)]
    return np.hstack(parts).reshape(values.shape[1:])


def _correlations(values: np.ndarray, output: np.ndarray) -> np.ndarray:
    measured = ~np.isnan(values)
    counts = measured.sum(axis=0)

    def centred(array: np.ndarray) -> np.ndarray:
        array = np.where(measured, array, 0)
        return (array - array.sum(axis=0) / np.maximum(counts, 1).astype(array.dtype)) * measured

    x = centred(values)
    y = centred(output.astype(values.dtype)[:, None])
    squares = np.square(x).sum(axis=0)
    usable = (counts > 2) & (squares > 1e-8 * counts)
    spread = np.sqrt(squares * np.square(y).sum(axis=0))
    return np.where(usable, (x * y).sum(axis=0) / np.maximum(spread, 1e-30), 0)


def site_patterns(
    features: FullFeatures,
    output: np.ndarray,
    conditions: Sequence[str],
    spectral: SpectralSettings,
    channels: Sequence[str],
) -> pd.DataFrame:
    """The activation patterns: a row per `condition`, `band` and `channel`, a column per measure.

    `power`, `fluctuation` and `coherence` (the mean over a site's links) are correlations with the
    model's `output`. `in_phase` and `lagged` are the root mean square of the correlations of the
    site's links, and have no sign. The last three are NaN at a site whose coupling is not measured.
    """
    within = np.array([name for name, *_ in spectral.sub_bands()])
    bands, coupled = list(dict.fromkeys(within.tolist())), spectral.coupled(len(channels))
    power = features.power + features.overall.reshape(*features.power.shape[:-1], 1)

    def by_band(values: np.ndarray) -> np.ndarray:
        means = [values.compress(within == band, axis=2).mean(axis=2) for band in bands]
        return np.stack(means, axis=2)

    size = len(coupled)
    whole = np.concatenate([_whole(features.in_phase), _whole(features.lagged)], axis=-1)
    links = to_matrices(correlations(whole, output), size) * np.sqrt(2) * (1 - np.eye(size))
    squares = np.square([links.real, links.imag]).sum(axis=-1) / max(size - 1, 1)
    coupling = np.full((3, len(conditions), len(bands), len(channels)), np.nan)
    coupling[0][..., coupled] = correlations(_by_site(by_band(features.coherence), size), output)
    coupling[1:][..., coupled] = np.sqrt(by_band(squares))
    columns = {
        "power": correlations(by_band(power.mean(axis=3)), output),
        "fluctuation": correlations(by_band(features.fluctuation), output),
        **dict(zip(("coherence", "in_phase", "lagged"), coupling, strict=True)),
    }
    index = pd.MultiIndex.from_product(
        [conditions, bands, channels], names=["condition", "band", "channel"]
    )
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return table.astype(float).reset_index()


def pattern_importances(explanation: Explanation) -> pd.DataFrame:
    """Importances that sum to 100: each view's share, divided as its squared patterns are.

    The states have no site, and keep their share whole.
    """
    patterns = explanation.patterns
    suffixes = (
        patterns["band"] + "_" + patterns["channel"] + patterns["condition"].map(condition_suffix)
    )
    parts = [pd.DataFrame({"feature": ["states"], "importance": explanation.shares["states"]})]
    for view, measures in MEASURES.items():
        squares = patterns[measures].fillna(0) ** 2
        squares *= explanation.shares[view] / (squares.to_numpy().sum() or 1)
        parts += [
            pd.DataFrame({"feature": f"{measure}_" + suffixes, "importance": values})
            for measure, values in squares.items()
        ]
    table = pd.concat(parts)
    table["importance"] *= 100 / (table["importance"].sum() or 1)
    return table.sort_values("importance", ascending=False, kind="stable", ignore_index=True)


def _by_site(links: np.ndarray, size: int) -> np.ndarray:
    """From (..., pairs) to each site's mean over its links, NaN if one of them is unmeasured."""
    pairs = np.array(np.triu_indices(size, 1))
    sums = [links[..., (pairs == site).any(axis=0)].sum(axis=-1) for site in range(size)]
    return np.stack(sums, axis=-1) / max(size - 1, 1)


def _whole(view: np.ndarray) -> np.ndarray:
    """Each band's departure, with the mean over bands added back."""
    return view[:, :, :-1] + view[:, :, -1:]
