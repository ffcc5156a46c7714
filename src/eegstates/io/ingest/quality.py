"""A recording's amplitude and defects, from the summaries of its scan."""

from dataclasses import dataclass

import numpy as np

from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.recording import Stretch
from eegstates.io.ingest.scan import Scan
from eegstates.io.ingest.stretches import long_flats
from eegstates.signal import intervals
from eegstates.signal.artefacts import spatial_order
from eegstates.signal.channel_faults import FEWEST_CHANNELS, centred
from eegstates.signal.positions import known_positions


@dataclass(frozen=True)
class Quality:
    """A recording's signal quality. Amplitudes are medians over channels, in µV.

    Attributes:
        amplitude: The standard deviation of all usable signal.
        typical: The same within a typical second, which drift and artefacts barely move.
        loud_share: The share of the time in which some channel is far louder than is typical.
        noisy: Which channels are so throughout.
        spatial_order: How far likeness between channels follows their nearness; NaN if unknown.
    """

    amplitude: float
    typical: float
    loud_share: float
    noisy: np.ndarray
    spatial_order: float = np.nan


def dead_channels(scan: Scan, settings: IngestionSettings) -> np.ndarray:
    """A mask of the channels that are flat, missing or faint too long while others work."""
    lost = [
        intervals.length(intervals.union(long_flats(scan, row, settings), scan.missing[row]))
        if len(scan.flat[row]) or len(scan.missing[row])
        else 0
        for row in range(len(scan.flat))
    ]
    working = scan.selection.samples - np.array(lost)
    # The upper quartile of each channel, so that a pause in all of them does not count.
    levels = np.quantile(np.nan_to_num(scan.deviations, posinf=0), 0.75, axis=1)
    faint = levels < settings.dead_amplitude_ratio * np.median(levels)
    return faint | (working <= (1 - settings.dead_time_share) * np.quantile(working, 0.75))


def measure_quality(
    scan: Scan, live: dict[str, int], stretches: tuple[Stretch, ...], settings: IngestionSettings
) -> Quality:
    """The quality of the `live` channels within the stretches."""
    rows = list(live.values())
    starts = np.arange(scan.means.shape[1]) * scan.block
    stops = np.minimum(starts + scan.block, scan.selection.samples)
    used = np.zeros(len(starts))
    for stretch in stretches:
        used += np.clip(
            np.minimum(stops, stretch.stop) - np.maximum(starts, stretch.start), 0, None
        )
    used *= np.isfinite(scan.deviations[rows]).all(axis=0)
    whole = used == stops - starts
    chosen = whole if whole.any() else used > 0
    if not chosen.any():
        return Quality(np.nan, np.nan, np.nan, np.zeros(len(rows), bool))
    means, deviations = (a[rows][:, chosen].astype(float) for a in (scan.means, scan.deviations))
    weights = used[chosen] / used[chosen].sum()
    variances = (deviations**2 + (means - (means @ weights)[:, None]) ** 2) @ weights
    levels = np.median(deviations, axis=1)
    loud = deviations > settings.loud_ratio * levels[:, None]
    return Quality(
        amplitude=float(np.median(np.sqrt(variances))),
        typical=float(np.median(levels)),
        loud_share=float(loud.any(axis=0) @ weights),
        noisy=levels > settings.loud_ratio * np.median(levels),
        spatial_order=_spatial_order(scan, live),
    )


def _spatial_order(scan: Scan, live: dict[str, int]) -> float:
    positions = known_positions(list(live))
    if len(positions) < FEWEST_CHANNELS:
        return np.nan
    rows = [live[name] for name in positions]
    covariance = centred(scan.covariance[np.ix_(rows, rows)])
    return spatial_order(covariance, np.array(list(positions.values())))
