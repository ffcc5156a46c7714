"""The pass band that nearly all of a cohort's recordings share, judged from their signal."""

import math
from dataclasses import replace

import numpy as np

from eegstates.core.findings import Code, Finding
from eegstates.core.preparation import OPEN_BAND, PassBand
from eegstates.io.ingest.candidates import Candidate, remaining

_FEW = 0.1  # of the recordings
# A recording is much narrower where its filter surely cuts within this range, which the models
# need, and well inside the cohort's band.
_NEEDED_HZ = (1.5, 30)


def share_pass_band(candidates: list[Candidate], fixed: PassBand | None) -> list[Finding]:
    """Give every recording the shared pass band, and exclude those whose own is much narrower.

    A saved model has `fixed` the band.
    """
    low, high = band = fixed or _shared([_pass_band(candidate) for candidate in candidates])
    for candidate in candidates:
        high_pass, low_pass = _sure_edges(candidate)
        if high_pass > max(_NEEDED_HZ[0], 1.5 * low):
            _exclude(candidate, f"A high-pass filter cuts below about {high_pass:.1f} Hz")
        elif low_pass < min(_NEEDED_HZ[1], 0.9 * (high or math.inf)):
            _exclude(candidate, f"A low-pass filter cuts above about {low_pass:.0f} Hz")
        if candidate.recording and candidate.original:
            candidate.recording, candidate.original = (
                replace(r, preparation=r.preparation.model_copy(update={"pass_band_hz": band}))
                for r in (candidate.recording, candidate.original)
            )
    if fixed or band == OPEN_BAND or not remaining(candidates):
        return []
    limits = [*([f"below {low:g} Hz"] if low else []), *([f"above {high:g} Hz"] if high else [])]
    filters = [*(["high-pass"] if low else []), *(["low-pass"] if high else [])]
    sentence = (
        f"The recordings' {' and '.join(filters)} filtering weakens the signal "
        f"{' and '.join(limits)}, so no model or marker uses those frequencies. Bands are cut off "
        "there, and the columns of a band that lies outside are empty."
    )
    return [Finding(Code.PASS_BAND, sentence, "note")]


def _sure_edges(candidate: Candidate) -> tuple[float, float]:
    """The frequencies beyond which a filter must have cut the signal; 0 and infinity for none."""
    high_pass, low_pass = (candidate.set_up[name] for name in ("high_pass_hz", "low_pass_hz"))
    has_edge = low_pass.high < candidate.scan.selection.sfreq / 2
    return max(high_pass.low, 0), low_pass.high if has_edge else math.inf


def _pass_band(candidate: Candidate) -> tuple[float, float]:
    """The range within which a recording's filters do little.

    A filter bites before its edge shows, and the more gently it falls, the earlier.
    """
    high_pass, low_pass = _sure_edges(candidate)
    if math.isfinite(low_pass):
        first_sign = candidate.set_up["low_pass_hz"].low
        low_pass = max(first_sign - (low_pass - first_sign) / 2, 0.75 * first_sign)
    return 1.5 * high_pass, low_pass


def _shared(bands: list[tuple[float, float]]) -> PassBand:
    """The band within all but a few of `bands`, rounded so that one more file seldom moves it."""
    if not bands:
        return OPEN_BAND
    lows, highs = np.sort(bands, axis=0).T.tolist()
    few = int(_FEW * len(bands))
    high = float(round(highs[few])) if math.isfinite(highs[few]) else None
    return round(2 * lows[-1 - few]) / 2, high


def _exclude(candidate: Candidate, cause: str) -> None:
    if not candidate.entry.reason:
        reason = f"{cause}, so its pass band is much narrower than that of the study."
        candidate.entry.exclude("pass band", reason)
