"""The markers of every visit of a cohort."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording, pass_band_of
from eegstates.io.signals import read_signal
from eegstates.markers.regions import posterior_channels, region_channels
from eegstates.markers.visit import ConditionMarkers, marker_bands, visit_markers
from eegstates.markers.welch import WINDOW_SECONDS, Band
from eegstates.runtime.parallel import cached_map
from eegstates.signal.filters import average_reference

EVERYWHERE = "all channels"
EXCERPT_SECONDS = 5
_DIGITS = 6


@dataclass(frozen=True)
class CohortMarkers:
    """A cohort's markers and spectra, with a row for each condition of each visit.

    Attributes:
        rows: `visit` (the row of `Cohort.visits`), `subject`, `session` and `condition`.
        values: A column per marker.
        halves: The same from the earlier and the later half of each recording.
        spectra: By region, (rows, bins): dB re 1 µV²/Hz at `welch.grid`, as the mean over
            channels. NaN beyond half of a recording's sampling rate.
        posterior: The same where the alpha rhythm is read.
        relative: (rows, bands, channels): each band's share of a channel's power.
        quality: `loud_share`, `peak`, and where the `typical` and the `loudest` window lie.
        averaged: Whether the average reference was taken.
    """

    rows: pd.DataFrame
    values: pd.DataFrame
    halves: list[pd.DataFrame]
    spectra: Annotated[dict[str, np.ndarray], Dims("rows", "bins")]
    posterior: Annotated[np.ndarray, Dims("rows", "bins")]
    relative: Annotated[np.ndarray, Dims("rows", "bands", "channels")]
    quality: pd.DataFrame
    channels: tuple[str, ...]
    bands: dict[str, Band]
    averaged: bool

    @property
    def table(self) -> pd.DataFrame:
        """The table that is written as `markers.csv`."""
        rounded = self.values.map(lambda value: float(f"{value:.{_DIGITS}g}"))
        return pd.concat([self.rows.drop(columns="visit"), rounded], axis=1)

    @property
    def conditions(self) -> list[str]:
        return sorted(self.rows["condition"].unique())

    def rows_of(self, condition: str, visits: np.ndarray) -> np.ndarray:
        """The row of each of `visits` in this condition, and −1 where it has none."""
        in_condition = self.rows[self.rows["condition"] == condition]
        return np.append(in_condition.index, -1)[
            pd.Index(in_condition["visit"]).get_indexer(visits)
        ]


def measure_markers(cohort: Cohort, spectral: SpectralSettings) -> CohortMarkers:
    """The markers of every visit of a cohort, cached and computed in parallel."""
    cohort.require_people()
    jobs = [(recordings, spectral) for recordings in cohort.recordings]
    by_row = [
        (visit, condition, markers)
        for visit, by_condition in enumerate(cached_map(visit_markers, jobs, "Measuring markers"))
        for condition, markers in by_condition.items()
    ]
    rows = pd.DataFrame([row[:2] for row in by_row], columns=["visit", "condition"])
    rows = rows.join(cohort.visits[["subject", "session"]].reset_index(drop=True), on="visit")
    measured, bands = (
        [markers for *_, markers in by_row],
        marker_bands(spectral.within(pass_band_of(cohort.all_recordings))),
    )
    regions = region_channels(cohort.channels) or {EVERYWHERE: list(range(len(cohort.channels)))}
    return CohortMarkers(
        rows[["visit", "subject", "session", "condition"]],
        pd.DataFrame([markers.values for markers in measured]),
        [pd.DataFrame([markers.halves[half] for markers in measured]) for half in (0, 1)],
        {region: _regional_spectra(measured, members) for region, members in regions.items()},
        _regional_spectra(measured, posterior_channels(cohort.channels)),
        np.array([m.relative for m in measured]).reshape(-1, len(bands), len(cohort.channels)),
        pd.DataFrame(
            [(m.loud_share, m.peak, *m.typical, *m.loudest) for m in measured],
            columns=["loud_share", "peak", "typical_file", "typical", "loudest_file", "loudest"],
        ),
        cohort.channels,
        bands,
        spectral.uses_average_reference(len(cohort.channels)),
    )


def at_rows(values: np.ndarray | pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """`values[rows]`, with NaN for a row of −1."""
    array = np.asarray(values, dtype=float)
    return np.concatenate([array, np.full((1, *array.shape[1:]), np.nan)])[rows]


def excerpt(cohort: Cohort, markers: CohortMarkers, row: int, moment: str) -> pd.DataFrame:
    """Seconds of signal around the "typical" or "loudest" window, in µV, indexed by time."""
    quality = markers.quality.loc[row]
    recording = cohort.recordings[markers.rows["visit"][row]][int(quality[f"{moment}_file"])]
    start, stop = _span(recording, int(quality[moment]))
    signal = read_signal(recording, start, stop)
    signal = signal - np.median(signal, axis=1, keepdims=True)
    if markers.averaged:
        signal = average_reference(signal)
    return pd.DataFrame(signal.T, np.arange(start, stop) / recording.sfreq, list(markers.channels))


def _span(recording: Recording, window: int) -> tuple[int, int]:
    """The sample range of an excerpt that is centred on a window, within its stretch."""
    stretch = next(
        candidate for candidate in recording.stretches if candidate.start <= window < candidate.stop
    )
    length = round(EXCERPT_SECONDS * recording.sfreq)
    lead = round((EXCERPT_SECONDS - WINDOW_SECONDS) / 2 * recording.sfreq)
    start = max(stretch.start, min(window - lead, stretch.stop - length))
    return start, min(start + length, stretch.stop)


def _regional_spectra(measured: Sequence[ConditionMarkers], channels: list[int]) -> np.ndarray:
    bins = max((markers.spectrum.shape[1] for markers in measured), default=0)
    spectra = np.full((len(measured), bins), np.nan, np.float32)
    for row, markers in zip(spectra, measured, strict=True):
        live = markers.spectrum[channels][np.isfinite(markers.relative[0, channels])]
        if len(live):
            row[1 : live.shape[1]] = 10 * np.log10(np.maximum(live[:, 1:], 1e-30)).mean(axis=0)
    return spectra
