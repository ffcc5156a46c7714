"""Names for brain states from what they are, such as "posterior alpha"."""

from collections.abc import Sequence

import numpy as np

from eegstates.markers.regions import region_channels

_FAINT = 0.05  # in log amplitude: a smaller departure names nothing
_EXCESS_WEIGHT = 1.5  # a reader of EEG sees an excess sooner than a lack
_FOCAL = 1.2  # times the mean over the scalp, for a region to be named
_BROAD = 0.35  # of the largest departure, which every band reaches in a broadband state
_POSTERIOR = ("parietal", "occipital")


def state_names(departures: np.ndarray, channels: Sequence[str], bands: Sequence[str]) -> list[str]:
    """Each state by the band that sets it apart most, and by where it does.

    States that would share a name are told apart by their second band, and then by degree.

    Args:
        departures: (states, channels, bands): log amplitude, less its mean over all time.
    """
    regions: dict[str, list[int]] = {}
    for region, members in region_channels(tuple(channels)).items():
        regions.setdefault("posterior" if region in _POSTERIOR else region, []).extend(members)
    if len(regions) < 2:
        regions = {"": list(range(len(channels)))}
    phrases = [_phrases(state, regions, bands) for state in np.nan_to_num(departures)]
    short = [name for name, _ in phrases]
    names = [name + second if short.count(name) > 1 else name for name, second in phrases]
    sizes = np.square(np.nan_to_num(departures)).sum(axis=(1, 2))
    return [
        name + _degree(size, sizes[np.array(names) == name])
        for name, size in zip(names, sizes, strict=True)
    ]


def _degree(size: float, namesakes: np.ndarray) -> str:
    if namesakes.min() == namesakes.max():
        return ""
    return ", mild" if size == namesakes.min() else ", marked" if size == namesakes.max() else ""


def _phrases(
    departure: np.ndarray, regions: dict[str, list[int]], bands: Sequence[str]
) -> tuple[str, str]:
    """The state's name, and the words for its second band."""
    by_region = np.array([departure[members].mean(axis=0) for members in regions.values()])
    if np.abs(by_region).max() < _FAINT:
        return "average spectrum", ""
    most, least, overall = by_region.max(axis=0), by_region.min(axis=0), departure.mean(axis=0)
    is_excess = _EXCESS_WEIGHT * most > -least
    band, *others = np.argsort(-np.maximum(_EXCESS_WEIGHT * most, -least), kind="stable")
    if len(bands) > 2 and (overall * np.sign(overall[band]) > _BROAD * np.abs(overall).max()).all():
        return f"{'high' if overall[band] > 0 else 'low'} amplitude", f", most in {bands[band]}"
    where = "low"
    if is_excess[band]:
        is_focal = len(regions) == 1 or most[band] >= _FOCAL * overall[band]
        where = list(regions)[by_region[:, band].argmax()] if is_focal else "diffuse"
    links = {True: "with more", False: "with less", is_excess[band]: "and"}
    second = "".join(f" {links[is_excess[other]]} {bands[other]}" for other in others[:1])
    return f"{where} {bands[band]}".strip(), second
