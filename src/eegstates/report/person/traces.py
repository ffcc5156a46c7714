"""Traces as a reader of EEGs sees them: as recorded, in a longitudinal bipolar montage."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from markupsafe import Markup
from scipy import fft

from eegstates.core.recording import Recording
from eegstates.io.preparation.files import read_raw
from eegstates.markers.background import Background
from eegstates.markers.impression import Abnormality
from eegstates.markers.welch import WINDOW_SECONDS
from eegstates.report import style
from eegstates.report.person.drawing import Drawing

Derivation = tuple[str, str | None]  # a channel, and the one that is subtracted from it
Chain = list[Derivation]

BAND_HZ = (1, 35)
_TEMPORAL = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2")
_PARASAGITTAL = ("Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2")
_DOUBLE_BANANA = (*_TEMPORAL, *_PARASAGITTAL, "Fz Cz Pz")
_FEWEST_DERIVATIONS, _MOST_CHANNELS = 6, 18
_MM_PER_SECOND, _ROW, _LABELS = 16, 4.2, 11
_SENSITIVITIES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100, 200, 500)  # µV/mm
_MARGIN_SECONDS, _DRAWN_HZ = 2, 128


def montage(recording: Recording) -> list[Chain]:
    """The longitudinal bipolar chains or, with too few electrodes, the channels as recorded."""
    chains = _chains(_DOUBLE_BANANA, recording)
    if sum(map(len, chains)) >= _FEWEST_DERIVATIONS:
        return chains
    step = -(-len(recording.measured) // _MOST_CHANNELS)
    return [[(name, None) for name in recording.measured[::step]]]


def montage_for(finding: Abnormality, recording: Recording) -> list[Chain]:
    """The left and the right chain that show a finding best."""
    whole = montage(recording)
    if whole[0][0][1] is None:
        return [whole[0][:: -(-len(whole[0]) // 8)]]
    site = "" if finding.site is None else recording.channels[finding.site]
    if finding.finding != "focal_slowing" and site:
        return _chains(["P7 O1", "P8 O2", "P3 O1", "P4 O2"], recording) or whole[:2]
    is_lateral = finding.region == "temporal" or site in ("F7", "F8")
    return _chains(_TEMPORAL if is_lateral else _PARASAGITTAL, recording) or whole[:2]


def _chains(names: Sequence[str], recording: Recording) -> list[Chain]:
    present = ([name for name in chain.split() if name in recording.measured] for chain in names)
    return [list(pairwise(chain)) for chain in present if len(chain) > 1]


def typical_window(background: Background, seconds: int) -> int:
    """The first window of the stretch whose power lies nearest to the usual, in every band."""
    logs = np.log(np.maximum(background.diffuse_power, 1e-30))
    distance = np.abs(logs - np.median(logs, axis=-1, keepdims=True)).mean(axis=(0, 1))
    starts, length = _unbroken_starts(background, seconds)
    return int(starts[np.convolve(distance, np.ones(length), "valid")[starts].argmin()])


def telling_window(background: Background, finding: Abnormality, seconds: int) -> int:
    """The first window of a stretch that shows a finding well, short of its most extreme."""
    starts, length = _unbroken_starts(background, seconds)
    strength = np.convolve(np.nan_to_num(finding.strength), np.ones(length), "valid")[starts]
    is_shown = np.convolve(np.isfinite(finding.strength), np.ones(length), "valid")[starts] > 0
    ranked = [index for index in strength.argsort() if is_shown[index] or not is_shown.any()]
    return int(starts[ranked[len(ranked) * 4 // 5]])


def _unbroken_starts(background: Background, seconds: int) -> tuple[np.ndarray, int]:
    """The windows that begin so many unbroken seconds or else the longest run, and its length."""
    steps = np.diff(background.moments, axis=0)
    hop = steps[:, 1][steps[:, 1] > 0].min(initial=2**31)
    run = np.r_[0, np.cumsum((steps[:, 0] != 0) | (steps[:, 1] >= 2 * hop))]
    length = min(seconds - WINDOW_SECONDS + 1, np.bincount(run).max())
    return np.flatnonzero(run[: len(run) - length + 1] == run[length - 1 :]), int(length)


def derived(recording: Recording, start: int, seconds: int, chains: list[Chain]) -> np.ndarray:
    """(derivations, samples) in µV at `_DRAWN_HZ`, within `BAND_HZ`."""
    sfreq, samples = recording.sfreq, recording.reading["samples"]
    first = max(start - round(_MARGIN_SECONDS * sfreq), 0)
    stop = min(start + round((seconds + _MARGIN_SECONDS) * sfreq), samples)
    by_name = dict(zip(recording.measured, read_raw(recording, first, stop), strict=True))
    signal = np.array([by_name[a] - (by_name[b] if b else 0) for c in chains for a, b in c], float)
    signal = np.nan_to_num(signal - signal[:, [start - first]], posinf=0, neginf=0)
    # Mirrored, so that the filter meets no step at the ends.
    spectrum = fft.rfft(np.hstack([signal, signal[:, ::-1]]))
    hz = np.arange(spectrum.shape[1]) * sfreq / (2 * signal.shape[1])
    spectrum *= hz / np.hypot(hz, BAND_HZ[0]) / np.hypot(1, (hz / BAND_HZ[1]) ** 8)
    length = round(signal.shape[1] * _DRAWN_HZ / sfreq)
    resampled = fft.irfft(spectrum, 2 * length)[:, :length] * length / signal.shape[1]
    return resampled[:, round((start - first) * _DRAWN_HZ / sfreq) :][:, : seconds * _DRAWN_HZ]


def sensitivity_for(signal: np.ndarray) -> int:
    """The usual step in µV/mm at which the louder derivations about fill their rows."""
    needed = 4 * np.quantile(signal.std(axis=1), 0.75) / _ROW
    return next((step for step in _SENSITIVITIES if step >= needed), _SENSITIVITIES[-1])


def draw_traces(
    signal: np.ndarray, chains: list[Chain], seconds: int, sensitivity: int, unit: str
) -> Markup:
    """Negative is up. The right side's traces are blue, and a bar gives the scale."""
    gap = 1.5 if len(chains[0]) > 1 else 0
    places = [(index, pair) for index, chain in enumerate(chains) for pair in chain]
    bottom, right = (
        _ROW * (len(places) + 0.5) + gap * (len(chains) - 1),
        _LABELS + seconds * _MM_PER_SECOND,
    )
    drawing = Drawing(right + 1, bottom + 6)
    for second in range(seconds + 1):
        drawing.line(_LABELS + second * _MM_PER_SECOND, [0, bottom], style.LIGHT_GREY, 0.15)
    x = _LABELS + np.arange(signal.shape[1]) * _MM_PER_SECOND / _DRAWN_HZ
    for row, ((chain, pair), values) in enumerate(zip(places, signal, strict=True)):
        level, is_right = _ROW * (row + 0.8) + gap * chain, pair[0].endswith(tuple("02468"))
        drawing.text(_LABELS - 0.7, level, "-".join(filter(None, pair))[:9], "end")
        y = level + np.clip(values / sensitivity, -2 * _ROW, 2 * _ROW)
        drawing.line(x, y, style.BLUE if is_right else style.INK, 0.14)
    corner = right - _MM_PER_SECOND
    drawing.line([corner, corner, right], [bottom + 0.5, bottom + 5.5, bottom + 5.5], width=0.3)
    drawing.text(corner - 1, bottom + 3, f"{5 * sensitivity} {unit}", "end")
    drawing.text(right - _MM_PER_SECOND / 2, bottom + 3.6, "1 s", "middle")
    return drawing.svg()
