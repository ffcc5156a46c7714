"""The faults of a file's channels: each is named, and the channel is repaired or left out."""

from dataclasses import replace
from itertools import compress

import numpy as np

from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.words import listing
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.labels import UNSTATED
from eegstates.signal import channel_faults, intervals
from eegstates.signal.positions import known_positions

DEAD, REFERENCE, BRIDGED = "flat or dead", "the reference", "bridged to"
_COARSE = "stored in coarse steps"
_MIDLINE = 0.05  # in head radii


def repair_channels(candidates: list[Candidate], settings: IngestionSettings) -> None:
    """Repair the candidates' faulty channels, or move them from `live` to `lost` with the cause."""
    # Where coarse steps are the rule, leaving them out would end the study and mend no comparison.
    keeps_coarse = 2 * sum(c.scan.coarse.mean() > 0.5 for c in candidates) > len(candidates)
    for candidate in candidates:
        _coarse_steps(candidate, keeps_coarse)
        _clipping(candidate, settings)
        unlike_eeg = candidate.scan.unlike_eeg[list(candidate.live.values())]
        is_open = channel_faults.open_inputs(_covariance(candidate, candidate.live), unlike_eeg)
        _lose(candidate, list(compress(candidate.live, is_open)), "an input with no electrode")
        _twins(candidate)
        _wiring(candidate)
        _unstated_reference(candidate)


def _lose(candidate: Candidate, names: list[str], cause: str) -> None:
    for name in names:
        candidate.lost[name] = cause
        del candidate.live[name]


def _covariance(candidate: Candidate, names: list[str] | dict[str, int]) -> np.ndarray:
    places = [candidate.live[name] for name in names]
    return candidate.scan.covariance[np.ix_(places, places)]


def _placed(candidate: Candidate) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The working channels that have a position: their names, covariance and positions."""
    positions = known_positions([*candidate.live, *candidate.lost])
    names = [name for name in candidate.live if name in positions]
    return names, _covariance(candidate, names), np.array([positions[name] for name in names])


def _coarse_steps(candidate: Candidate, are_kept: bool) -> None:
    coarse = candidate.scan.coarse
    if not coarse.any():
        return
    candidate.entry.notes.append(
        "Its range is so wide that the steps between its values are coarse, and blur fast "
        "activity. Export it with a narrower range."
    )
    if not (are_kept and coarse.mean() > 0.5):
        _lose(candidate, [n for n, place in candidate.live.items() if coarse[place]], _COARSE)
    if coarse.all():  # such steps also make a channel stand still
        candidate.lost |= {n: _COARSE for n, cause in candidate.lost.items() if cause == DEAD}


def _clipping(candidate: Candidate, settings: IngestionSettings) -> None:
    """Leave out the channels that are clipped for long. Shorter clipping is cut out later.

    Clipping that all channels share, such as that of a calibration, counts from half the file.
    """
    scan = candidate.scan
    shares = np.array(list(map(intervals.length, scan.clipped))) / scan.selection.samples
    is_lost = shares >= min(np.quantile(shares, 0.25) + settings.dead_time_share, 0.5)
    clipped = [name for name, place in candidate.live.items() if is_lost[place]]
    _lose(candidate, clipped, "clipped at the limits of its range")


def _twins(candidate: Candidate) -> None:
    """Of channels that hold one signal, keep the one whose site it fits."""
    names = list(candidate.live)
    for rows, is_copy in channel_faults.twin_groups(_covariance(candidate, names)):
        twins = [names[row] for row in rows]
        placed, covariance, positions = _placed(candidate)
        kept = twins[0]
        if len(placed) >= channel_faults.FEWEST_CHANNELS and set(twins) <= set(placed):
            places = list(map(placed.index, twins))
            kept = placed[channel_faults.best_placed(covariance, positions, places)]
        cause = f"a copy of {kept}" if is_copy else f"{BRIDGED} {kept}"
        _lose(candidate, [name for name in twins if name != kept], cause)


def _wiring(candidate: Candidate) -> None:
    """Turn inverted leads over, and give exchanged leads each other's name."""
    names, covariance, positions = _placed(candidate)
    for fault in channel_faults.wiring_faults(covariance, positions):
        leads, scan = [names[row] for row in fault], candidate.scan
        places = [candidate.live[name] for name in leads]
        if len(leads) == 2:
            candidate.live |= dict(zip(leads, places[::-1], strict=True))
            note = f"The leads of {listing(leads)} were exchanged, and were put back"
        else:
            scales = list(scan.selection.scales)
            scales[places[0]] *= -1
            candidate.scan = replace(
                scan,
                selection=replace(scan.selection, scales=tuple(scales)),
                covariance=channel_faults.rewired(scan.covariance, tuple(places)),
            )
            note = f"The lead of {leads[0]} was inverted, and was turned back"
        candidate.entry.notes.append(f"{note}, as the neighbouring channels show.")


def _unstated_reference(candidate: Candidate) -> None:
    """Recognise the reference in one midline channel of zeros, where the file does not name it."""
    scan = candidate.scan
    dead = [name for name, cause in candidate.lost.items() if cause == DEAD]
    if not dead or scan.selection.reference != UNSTATED or scan.selection.bipolar:
        return
    # An EDF's range need not hold an exact zero.
    is_zero = (scan.deviations.max(axis=1) < 1e-3) & (np.abs(scan.means).max(axis=1) < 1)
    _, covariance, positions = _placed(candidate)
    sites = known_positions(scan.selection.names)
    for name in compress(scan.selection.names, is_zero):
        is_on_midline = name in dead and name in sites and abs(sites[name][0]) < _MIDLINE
        if is_on_midline and channel_faults.is_reference_site(covariance, positions, sites[name]):
            candidate.lost[name] = REFERENCE
            candidate.scan = replace(scan, selection=replace(scan.selection, reference=name))
            return
