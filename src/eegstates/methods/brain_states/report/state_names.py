"""Names for brain states from what they are, such as "posterior alpha"."""

from collections.abc import Sequence

import numpy as np

from eegstates.markers.regions import region_channels

_FAINT = 0.05  # in log amplitude: a smaller departure names nothing
_FOCAL = 1.3  # times the mean over the scalp, for a region to be named
_BROAD = 0.6  # of the largest departure, which every band reaches in a broadband state
_POSTERIOR = ("parietal", "occipital")


def state_names(departures: np.ndarray, channels: Sequence[str], bands: Sequence[str]) -> list[str]:
    """Each state by the band that sets it apart most, and by where it does.

    States that would share a name are told apart by their second band.

    Args:
        departures: (states, channels, bands): log amplitude, less its mean over all time.
    """
    phrases = [_phrases(state, tuple(channels), bands) for state in np.nan_to_num(departures)]
    leading = [first for first, *_ in phrases]
    return [" with ".join(two) if leading.count(two[0]) > 1 else two[0] for two in phrases]


def _phrases(departure: np.ndarray, channels: tuple[str, ...], bands: Sequence[str]) -> list[str]:
    """The state's name, and its second band if it has one."""
    by_band = departure.mean(axis=0)
    if (largest := np.abs(by_band).max()) < _FAINT:
        return ["average spectrum"]
    # An excess is what a reader of EEG sees, so it counts double.
    order = np.argsort(-np.maximum(2 * by_band, -by_band), kind="stable")
    if len(bands) > 2 and (by_band * np.sign(by_band[order[0]]) >= _BROAD * largest).all():
        name, others = "high amplitude" if by_band[0] > 0 else "low amplitude", order
    else:
        band, others = order[0], order[1:]
        is_excess = by_band[band] > 0
        name = f"{_region(departure[:, band], channels) if is_excess else 'low'} {bands[band]}"
    second = [f"{'more' if by_band[b] > 0 else 'less'} {bands[b]}" for b in others[:1]]
    return [name.strip(), *second]


def _region(excess: np.ndarray, channels: tuple[str, ...]) -> str:
    """Where a band's excess lies, or "" if the montage does not tell regions apart."""
    regions: dict[str, list[int]] = {}
    for region, members in region_channels(channels).items():
        regions.setdefault("posterior" if region in _POSTERIOR else region, []).extend(members)
    if len(regions) < 2:
        return ""
    top = max(regions, key=lambda region: excess[regions[region]].mean())
    return top if excess[regions[top]].mean() >= _FOCAL * excess.mean() else "diffuse"
