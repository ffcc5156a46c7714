"""An impression of the background, by fixed rules and in the terms of a clinical EEG report.

A focus and an asymmetry are judged against the other side, and the posterior rhythm against 8 Hz.
Diffuse slowing and excess beta are judged against healthy people.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from eegstates.core.words import joined
from eegstates.markers.aperiodic import ALPHA_HZ
from eegstates.markers.background import BETA, DELTA, FAST, THETA, Background, posterior_sites
from eegstates.markers.regions import region_channels
from eegstates.markers.welch import grid

SIDES = ("left", "right")
LEAST_SECONDS = 30
SLOWEST_NORMAL_HZ = 8  # from the age of about three
_YOUNGEST, _ADULT = 4, 16
_THETA_Z, _DELTA_Z, _BETA_Z = 2, 3, 2
_DEGREES = {"Marked": 0.9, "Moderate": 0.7, "Mild": 0}  # by `Background.slow_share`
# A side's power over the other's, as a natural logarithm: in the typical window, and in bursts.
_STEADY_DELTA, _STEADY_THETA, _BURSTS, _BURST_QUANTILE = 0.85, 1.3, 1.7, 0.95
_FRONTAL_FACTOR = 1.25  # on those limits, since what is left of eye movements is seldom symmetric
_LEAST_ASYMMETRY = 0.4  # the share by which the lower side's amplitude falls short
_PREVALENCE = {"continuous": 0.9, "abundant": 0.5, "frequent": 0.1, "occasional": 0}  # the ACNS's


class Rhythm(NamedTuple):
    """The posterior dominant rhythm. `hz` is NaN where there is none.

    `eyes` is "closed", "open" or "unknown". `amplitudes` are the left and right side's, in µV RMS.
    """

    hz: float
    eyes: str
    amplitudes: np.ndarray


@dataclass(frozen=True)
class Abnormality:
    """One finding of an impression, as a row of `impressions.csv`.

    Attributes:
        strength: How well each window of the background shows it.
        site: The channel at which it is best seen, if any.
    """

    finding: str
    sentence: str
    strength: np.ndarray = field(repr=False)
    side: str = ""
    region: str = ""
    site: int | None = None


def posterior_rhythm(background: Background, peak_hz: float, eyes: str) -> Rhythm:
    spectra = background.posterior_spectra
    near_peak = np.abs(grid(spectra.shape[1]) - peak_hz) <= 1.5
    return Rhythm(peak_hz, eyes, np.sqrt(spectra[:, near_peak].sum(axis=1) * grid(2)[1]))


def impression(
    background: Background,
    channels: tuple[str, ...],
    rhythm: Rhythm | None,
    z: Mapping[str, float],
    age: float,
) -> list[Abnormality]:
    """The findings, in the order of a report.

    Args:
        rhythm: None where the back of the head was not recorded.
        z: The z-score of each of `background.NORMED` that has a norm.
    """
    return [
        *_diffuse_slowing(background, rhythm, z, age),
        *_focal_slowing(background, channels),
        *(_rhythm_findings(background, channels, rhythm, age) if rhythm else ()),
        *_excess_beta(background, z),
    ]


def _diffuse_slowing(
    background: Background, rhythm: Rhythm | None, z: Mapping[str, float], age: float
) -> Iterator[Abnormality]:
    limits = {"theta": _THETA_Z, "delta": _DELTA_Z}
    bands = [band for band, limit in limits.items() if z.get(f"{band}_ratio", 0) > limit]
    share = background.slow_share
    degree = next(word for word, least in _DEGREES.items() if share >= least)
    # No waking adult has nine tenths of their power below 8 Hz, and no alpha rhythm.
    is_plain = (
        degree == "Marked" and rhythm and not (rhythm.hz >= SLOWEST_NORMAL_HZ or age < _ADULT)
    )
    if bands:
        highest = max(z[f"{band}_ratio"] for band in bands)
        basis = f"more {joined(bands)} activity than in the healthy people (z = {highest:.1f})"
    elif is_plain and not z:
        basis = "slow waves dominate, which is abnormal in a waking adult"
    else:
        return
    power = background.diffuse_power.sum(axis=1)
    yield Abnormality(
        "diffuse_slowing",
        f"{degree} diffuse slowing: {basis}, with {share:.0%} of the power below 8 Hz.",
        _log_ratio(power[DELTA] + power[THETA], power[FAST]),
    )


def _focal_slowing(background: Background, channels: tuple[str, ...]) -> Iterator[Abnormality]:
    """At most one focus on each side."""
    foci = [focus for side in (0, 1) if (focus := _focus(background, channels, side))]
    # Through the reference, a strong focus also shows faintly on the other side.
    strongest = max((excess for excess, _ in foci), default=0)
    yield from (abnormality for excess, abnormality in foci if excess > strongest / 3)


def _focus(
    background: Background, channels: tuple[str, ...], side: int
) -> tuple[float, Abnormality] | None:
    """A side's focus, after its excess of power over the other side."""
    here, there = background.field_power[:, side], background.field_power[:, 1 - side]
    steady = _log_ratio(here, there).mean(axis=-1)
    # A side that is louder at every frequency, as over a gap in the skull, is not slower.
    louder = _log_ratio(here[FAST].mean(axis=-1), there[FAST].mean(axis=-1))
    steady -= np.maximum(louder, 0) / 2
    peaks = np.quantile([here[:FAST].sum(axis=0), there[:FAST].sum(axis=0)], _BURST_QUANTILE, -1)
    bursts = _log_ratio(*np.quantile([here[:FAST], there[:FAST]], _BURST_QUANTILE, -1))
    in_bursts = (bursts - np.maximum(louder, 0) / 2).max(axis=0) / _BURSTS
    strength = np.max([steady[DELTA] / _STEADY_DELTA, steady[THETA] / _STEADY_THETA, in_bursts], 0)
    is_frontal = np.isin(background.pairs[:, side], region_channels(channels).get("frontal", []))
    is_focus = strength > np.where(is_frontal, _FRONTAL_FACTOR, 1)
    if not is_focus.any():
        return None
    pair = np.flatnonzero(is_focus)[(peaks[0] - peaks[1])[is_focus].argmax()]
    band = DELTA if bursts[DELTA, pair] >= bursts[THETA, pair] else THETA
    slow, other = here[band, pair], there[band, pair]
    level = max(2 * np.median(other), np.quantile(slow, _BURST_QUANTILE) / 8)
    if not (is_present := (slow > level) & (slow > 1.5 * other)).any():
        return None
    power = background.power[band][..., is_present].mean(axis=-1)
    excess, sites = power[side] - power[1 - side], background.pairs[:, side]
    by_region = {
        region: excess[inside].mean()
        for region, members in region_channels(channels).items()
        if (inside := np.isin(sites, members)).any()
    }
    region = max(by_region, key=by_region.__getitem__)
    inside = np.isin(sites, region_channels(channels)[region])
    site, share = int(sites[inside][excess[inside].argmax()]), is_present.mean()
    if (power[side] < 1.5 * power[1 - side])[sites == site].all():  # only the averaging made it
        return None
    prevalence = next(word for word, least in _PREVALENCE.items() if share >= least)
    sentence = (
        f"Focal slowing in the {SIDES[side]} {region} region: {('delta', 'theta')[band]} activity, "
        f"greatest at {channels[site]}, in about {max(round(share * 20), 1) * 5}% of the time "
        f"({prevalence})."
    )
    if (excess > excess.max() / 10).sum() == 1:
        sentence += " It keeps to one electrode, so it may be that electrode's artefact."
    strength = np.where(is_present, slow - other, np.nan)
    abnormality = Abnormality("focal_slowing", sentence, strength, SIDES[side], region, site)
    return float(excess.max() * share), abnormality


def _rhythm_findings(
    background: Background, channels: tuple[str, ...], rhythm: Rhythm, age: float
) -> Iterator[Abnormality]:
    if rhythm.eyes == "open" or age < _YOUNGEST:
        return
    strength, site = background.diffuse_power[FAST].sum(axis=0), posterior_sites(channels)[-1]
    if np.isnan(rhythm.hz):
        doubt = "" if rhythm.eyes == "closed" else ", and open eyes may explain it"
        sentence = (
            f"No posterior dominant rhythm between {ALPHA_HZ[0]:g} and {ALPHA_HZ[1]:g} Hz. A few "
            f"healthy people have none{doubt}."
        )
        yield Abnormality("absent_posterior_rhythm", sentence, strength, site=site)
        return
    if round(rhythm.hz, 1) < SLOWEST_NORMAL_HZ:
        sentence = (
            f"The posterior dominant rhythm is slow, at {rhythm.hz:.1f} Hz; normal is "
            f"{SLOWEST_NORMAL_HZ} Hz or more."
        )
        theta = background.diffuse_power[THETA].sum(axis=0)
        yield Abnormality("slow_posterior_rhythm", sentence, theta, site=site)
    lower = int(rhythm.amplitudes.argmin())
    if rhythm.amplitudes.all() and (gap := shortfall(rhythm)) >= _LEAST_ASYMMETRY:
        sentence = (
            f"Asymmetry: the posterior rhythm's amplitude is {gap:.0%} lower on the {SIDES[lower]}."
        )
        yield Abnormality("asymmetry", sentence, strength, SIDES[lower], "posterior", site)


def shortfall(rhythm: Rhythm) -> float:
    """The share by which the amplitude of the lower side falls short of the other's."""
    return float(1 - rhythm.amplitudes.min() / rhythm.amplitudes.max())


def _excess_beta(background: Background, z: Mapping[str, float]) -> Iterator[Abnormality]:
    """Its share alone is also high in a background of low voltage, so its power must be too."""
    if min(z.get("beta_ratio", 0), z.get("beta_power", 0)) > _BETA_Z:
        sentence = (
            f"Excess beta activity (z = {z['beta_ratio']:.1f}). Sedatives such as benzodiazepines, "
            "or tense muscles, are the usual causes."
        )
        yield Abnormality("excess_beta", sentence, background.diffuse_power[BETA].sum(axis=0))


def _log_ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(above, 1e-30)) - np.log(np.maximum(below, 1e-30))
