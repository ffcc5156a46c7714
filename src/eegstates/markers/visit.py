"""The clinical markers of one visit, from its Welch spectra."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Self

import numpy as np

from eegstates.core.arrays import Dims, ratio
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.preparation import PassBand
from eegstates.core.recording import Recording
from eegstates.markers import welch
from eegstates.markers.aperiodic import FIT_HZ, alpha_peak, fit_power_law
from eegstates.markers.regions import REGIONS, mirror_pairs, posterior_channels, region_channels
from eegstates.markers.welch import Band, Half, Moment, grid
from eegstates.signal.fluctuation import generalised_hurst, log_scales, singularity_spectrum

# Below this, power is mostly drift, or whatever the amplifier's high-pass filter leaves of it.
LOWEST_HZ = 1.0
FLUCTUATION_SECONDS = (2, 15)
FLUCTUATION_ORDERS = (-4, -2, 0, 2, 4)
_LEAST_FLUCTUATION_SECONDS = 40
# For markers that name a band which the study has removed.
_CLASSIC = {"delta": (1.0, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 14.0), "beta": (14.0, 32.0)}
_COUPLED = ("theta", "alpha", "beta")
_FLAT = 1e-8  # of the loudest channel's power
# The alpha rhythm is read over the back of the head.
_NEEDS_POSITIONS = re.compile(rf"^(alpha|asymmetry)_|_({'|'.join(REGIONS)}|posterior)$")


@dataclass(frozen=True)
class ConditionMarkers:
    """The markers of one condition of one visit. NaN stands for what could not be measured.

    Attributes:
        values: The markers by name, as in `markers.csv`.
        halves: The same from the earlier and from the later half of the signal.
        spectrum: (channels, bins): µV²/Hz at `welch.grid`, up to half the sampling rate.
        relative: (bands, channels): each of `marker_bands` as a share of the channel's power.
        loud_share: The share of windows with an artefact.
        peak: The amplitude of the loudest window, over the usual one.
        typical: A window of median loudness.
        loudest: The loudest window.
    """

    values: dict[str, float]
    halves: list[dict[str, float]]
    spectrum: Annotated[np.ndarray, Dims("channels", "bins")]
    relative: Annotated[np.ndarray, Dims("bands", "channels")]
    loud_share: float
    peak: float
    typical: Moment
    loudest: Moment


@dataclass(frozen=True)
class _Bands:
    """The bands within the recordings' pass band.

    Attributes:
        names: All of the study's, for its columns.
        passed: The edges of those that the pass band leaves.
        classic: The edges of `_CLASSIC`, as the study defines them.
        lost: The names of either kind that lie outside it, whose markers are empty.
        limits: The pass band, in Hz.
    """

    names: tuple[str, ...]
    passed: dict[str, Band]
    classic: dict[str, Band]
    lost: frozenset[str]
    limits: Band

    @classmethod
    def of(cls, spectral: SpectralSettings, pass_band: PassBand) -> Self:
        asked = marker_bands(spectral)
        both = spectral.model_copy(update={"bands": _CLASSIC | asked})
        cut = marker_bands(both.within(pass_band))
        return cls(
            tuple(asked),
            marker_bands(spectral.within(pass_band)),
            {name: cut.get(name, both.bands[name]) for name in _CLASSIC},
            frozenset(both.bands.keys() - cut.keys()),
            (pass_band[0], pass_band[1] or np.inf),
        )


def visit_markers(
    recordings: Sequence[Recording], spectral: SpectralSettings
) -> dict[str, ConditionMarkers]:
    """The markers of each condition that has a window of signal. Its files are pooled.

    Nothing is learned from other people, so the result can be cached and leaks nothing.
    `spectral` gives the bands and says when to take the average reference.

    Example:
        `visit_markers(cohort.recordings[0], spectral)["ec"].values["alpha_peak_hz"]`
    """
    channels, pass_band = recordings[0].channels, recordings[0].preparation.pass_band_hz
    bands = _Bands.of(spectral, pass_band)
    averaged = spectral.uses_average_reference(len(channels))
    coupled = [bands.classic[name] for name in _COUPLED]
    by_condition = {}
    for condition in sorted({name for recording in recordings for name in recording.conditions}):
        halves = welch.measure_halves(recordings, condition, coupled, averaged)
        interpolated = {c for r in recordings if condition in r.conditions for c in r.interpolated}
        if halves and halves[0].sums.power.any():
            measured = np.array([name not in interpolated for name in channels])
            by_condition[condition] = _condition_markers(halves, channels, measured, bands)
            if any(r.misplaced for r in recordings if condition in r.conditions):
                by_condition[condition] = _without_positions(by_condition[condition])
    _add_reactivity(by_condition)
    return by_condition


def marker_bands(spectral: SpectralSettings) -> dict[str, Band]:
    """The study's bands, from `LOWEST_HZ` up."""
    return {
        name: (max(low, LOWEST_HZ), high)
        for name, (low, high) in spectral.bands.items()
        if high > LOWEST_HZ
    }


def eye_state(condition: str) -> str | None:
    """The eye state that a condition's name gives: "open", "closed" or None."""
    words = set(re.findall("[a-z]+", condition.lower()))
    closed = bool(words & {"ec", "rec", "closed", "close", "eyesclosed", "eyeclosed", "shut"})
    opened = bool(words & {"eo", "reo", "open", "opened", "eyesopen", "eyeopen"})
    return None if closed == opened else "closed" if closed else "open"


def _condition_markers(
    halves: list[Half], channels: tuple[str, ...], measured: np.ndarray, bands: _Bands
) -> ConditionMarkers:
    sums = halves[0].sums + halves[1].sums if len(halves) > 1 else halves[0].sums
    spectrum = sums.power / sums.windows
    power, total = _band_power(spectrum, bands.passed)
    loudness = {moment: value for half in halves for moment, value in half.loudness.items()}
    ranked = sorted(loudness, key=loudness.__getitem__)
    values = _markers(sums, halves, channels, measured, bands)
    return ConditionMarkers(
        values,
        [
            _markers(half.sums, [half], channels, measured, bands)
            if len(halves) > 1 and half.sums.power.any()
            else dict.fromkeys(values, np.nan)
            for half in (halves[0], halves[-1])
        ],
        spectrum.astype(np.float32),
        np.where(_live(spectrum), ratio(power, total), np.nan),
        float(np.mean([value > welch.LOUD_RATIO for value in loudness.values()])),
        loudness[ranked[-1]],
        ranked[len(ranked) // 2],
        ranked[-1],
    )


def _without_positions(markers: ConditionMarkers) -> ConditionMarkers:
    """The markers of a recording whose labels do not fit: only those of the whole head remain."""
    values, *halves = (
        {name: np.nan if _NEEDS_POSITIONS.search(name) else value for name, value in part.items()}
        for part in (markers.values, *markers.halves)
    )
    return replace(markers, values=values, halves=halves, relative=markers.relative * np.nan)


def _markers(
    sums: welch.WindowSums,
    halves: list[Half],
    channels: tuple[str, ...],
    measured: np.ndarray,
    bands: _Bands,
) -> dict[str, float]:
    spectrum = sums.power / sums.windows
    live = _live(spectrum)
    posterior = posterior_channels(channels)
    values = {
        **_spectral_shape(spectrum, live, posterior, sums.windows, bands.limits),
        **_rhythms(spectrum[live], spectrum[posterior], bands.classic),
        **_band_powers_by_region(spectrum, live, region_channels(channels), bands),
        **_asymmetries(spectrum, live & measured, channels, bands.classic),
        **_coupling(sums, live & measured),
        **_fluctuation(welch.alpha_envelopes(halves)),
    }
    if not bands.lost.isdisjoint(_CLASSIC):
        values["slow_fast_ratio"] = np.nan
    return {
        name: float(value) if bands.lost.isdisjoint(name.split("_")) else np.nan
        for name, value in values.items()
    }


def _live(spectrum: np.ndarray) -> np.ndarray:
    """A mask of the channels with signal. The reference electrode has none against itself."""
    power = spectrum.sum(axis=1)
    return power > _FLAT * power.max()


def _spectral_shape(
    spectrum: np.ndarray, live: np.ndarray, posterior_rows: list[int], windows: int, limits: Band
) -> dict[str, float]:
    """The alpha peak, and the aperiodic exponent and offset."""
    hz = grid(spectrum.shape[1])
    inside = (hz >= limits[0]) & (hz <= min(FIT_HZ[1], limits[1]))
    hz, logs = hz[inside], np.log10(np.maximum(spectrum[:, inside], 1e-30))
    # Means of logarithms, so that one loud channel does not speak for the rest.
    law = fit_power_law(hz, logs[live].mean(axis=0))
    posterior = logs[[channel for channel in posterior_rows if live[channel]] or live].mean(axis=0)
    peak, height = alpha_peak(hz, posterior, windows)
    return {
        "alpha_peak_hz": peak,
        "alpha_peak_height_db": height,
        "aperiodic_exponent": law.exponent,
        "aperiodic_offset": law.offset,
    }


def _rhythms(
    spectrum: np.ndarray, posterior: np.ndarray, classic: dict[str, Band]
) -> dict[str, float]:
    """The ratio of slow to fast power, and the posterior alpha power."""
    delta, theta, alpha, beta = ratio(*_band_power(spectrum, classic)).mean(axis=1)
    return {
        "slow_fast_ratio": float(ratio(delta + theta, alpha + beta, np.nan)),
        "absolute_alpha_posterior": _band_power(posterior, classic)[0][2].mean(),
    }


def _band_powers_by_region(
    spectrum: np.ndarray, live: np.ndarray, regions: Mapping[str, list[int]], bands: _Bands
) -> dict[str, float]:
    """The relative and absolute power of each band, over the whole head and by region."""
    power, total = _band_power(spectrum, bands.passed)
    members = np.zeros((len(live), len(regions) + 1))
    for column, rows in enumerate([list(range(len(live))), *regions.values()]):
        members[rows, column] = live[rows]
    weights = ratio(members, members.sum(axis=0), np.nan)
    places = ["", *(f"_{region}" for region in regions)]
    return {
        f"{kind}_{band}{place}": dict(zip(bands.passed, column, strict=True)).get(band, np.nan)
        for kind, table in (("relative", ratio(power, total)), ("absolute", power))
        for place, column in zip(places, (table @ weights).T.tolist(), strict=True)
        for band in bands.names
    }


def _band_power(spectrum: np.ndarray, bands: Mapping[str, Band]) -> tuple[np.ndarray, np.ndarray]:
    """Band power (bands, channels) in µV², and each channel's total over the bands' range."""
    power = _band_weights(spectrum.shape[1], tuple(bands.values())) @ spectrum.T
    return power[:-1], power[-1]


@cache
def _band_weights(bins: int, bands: tuple[Band, ...]) -> np.ndarray:
    """Weights (bands + 1, bins): each bin's width in Hz within each band, and within all."""
    step = 1 / welch.WINDOW_SECONDS
    edges = np.array([*bands, (min(low for low, _ in bands), max(high for _, high in bands))])
    below = np.clip(edges[..., None] - grid(bins) + step / 2, 0, step)
    return below[:, 1] - below[:, 0]


def _asymmetries(
    spectrum: np.ndarray, usable: np.ndarray, channels: tuple[str, ...], classic: dict[str, Band]
) -> dict[str, float]:
    """The mean log ratio of right to left power, over homologous pairs of channels."""
    pairs = mirror_pairs(channels)
    pairs = pairs[usable[pairs].all(axis=1)]
    logs = np.log(np.maximum(_band_power(spectrum, classic)[0], 1e-30))
    by_band = dict(zip(classic, logs[:, pairs[:, 1]] - logs[:, pairs[:, 0]], strict=True))
    frontal = [left in region_channels(channels).get("frontal", []) for left in pairs[:, 0]]
    return {
        **{f"asymmetry_{band}": _mean(values) for band, values in by_band.items()},
        "asymmetry_alpha_frontal": _mean(by_band["alpha"][frontal]),
    }


def _coupling(sums: welch.WindowSums, usable: np.ndarray) -> dict[str, float]:
    """The root mean square imaginary coherence over pairs of channels, in each band."""
    links = np.triu(usable & usable[:, None], 1)
    return {
        f"imaginary_coherence_{band}": np.sqrt(np.maximum(_mean(squares[links]), 0))
        for band, squares in zip(_COUPLED, sums.squared_imaginary_coherence, strict=True)
    }


def _fluctuation(envelopes: list[np.ndarray]) -> dict[str, float]:
    """The DFA exponent and the multifractal width of the alpha envelope.

    The range of scales is fixed, so that the length of a recording does not choose it.
    """
    shortest, longest = (welch.ENVELOPE_HZ * seconds for seconds in FLUCTUATION_SECONDS)
    envelopes = [envelope for envelope in envelopes if envelope.shape[1] >= longest]
    exponent = width = np.nan
    if (
        sum(envelope.shape[1] for envelope in envelopes)
        >= welch.ENVELOPE_HZ * _LEAST_FLUCTUATION_SECONDS
    ):
        scales = log_scales(shortest, longest, 6).tolist()
        hurst = generalised_hurst(envelopes, scales, FLUCTUATION_ORDERS)
        hurst = hurst[np.isfinite(hurst).all(axis=1)]
        if len(hurst):
            mean = hurst.mean(axis=0)
            strengths, _ = singularity_spectrum(mean, FLUCTUATION_ORDERS)
            exponent, width = mean[FLUCTUATION_ORDERS.index(2)], np.ptp(strengths)
    return {"alpha_dfa_exponent": exponent, "alpha_multifractal_width": width}


def _add_reactivity(by_condition: dict[str, ConditionMarkers]) -> None:
    """Add alpha reactivity: the relative fall in posterior alpha power on opening the eyes.

    It belongs to the visit, so each condition holds it. The conditions' names must say which is
    which.
    """
    closed, opened = (
        [m for c, m in by_condition.items() if eye_state(c) == s] for s in ("closed", "open")
    )
    for part in range(3):
        reactivity = np.nan
        if len(closed) == len(opened) == 1:
            before, after = (
                [m.values, *m.halves][part]["absolute_alpha_posterior"] for m in closed + opened
            )
            reactivity = float(1 - ratio(after, before, np.nan))
        for markers in by_condition.values():
            [markers.values, *markers.halves][part]["alpha_reactivity"] = reactivity


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else np.nan
