"""A cohort's spectra: a manifest whose arrays stay in the cache until they are needed."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording, pass_band_of
from eegstates.core.words import listing
from eegstates.io.signals import read_signal
from eegstates.runtime.cache import cached
from eegstates.runtime.device import backend
from eegstates.runtime.parallel import cached_map
from eegstates.signal.spectra import Spectra, signal_spectra


@dataclass(frozen=True)
class CohortSpectra:
    """A manifest of a cohort's spectra. Its lists and arrays have an entry per visit."""

    settings: SpectralSettings
    device: str
    conditions: tuple[str, ...]
    recordings: list[list[Recording]]
    windows: np.ndarray
    # The mean over the visit's recordings
    distances: Annotated[np.ndarray, Dims("visits", "channels", "channels")]

    def load(self, visit: int) -> list[Spectra]:
        return [load_spectra(r, self.settings, self.device) for r in self.recordings[visit]]


def measure_spectra(cohort: Cohort, settings: SpectralSettings, device: str) -> CohortSpectra:
    """Compute and cache every recording's spectra."""
    cohort.require_people()
    settings = settings.within(pass_band_of(cohort.all_recordings))
    jobs = [(recording, settings, device) for recording in cohort.all_recordings]
    visits = cohort.by_visit(cached_map(_outline, jobs, "Computing spectra"))
    windows = np.array([sum(count for count, _ in visit) for visit in visits])
    if not windows.all():
        raise EegstatesError(
            f"No unbroken stretch fills a window of {settings.window_seconds:g} s for "
            f"{listing(cohort.visits['subject'][windows == 0])}. Lower spectral.window_seconds, "
            "or leave these people out."
        )
    distances = np.array([np.mean([d for count, d in visit if count], axis=0) for visit in visits])
    return CohortSpectra(settings, device, cohort.conditions, cohort.recordings, windows, distances)


def spectra_on_demand(cohort: Cohort, settings: SpectralSettings, device: str) -> CohortSpectra:
    """The manifest for new people, who may lack signal. It has no `windows` or `distances`."""
    visits = [[r for r in visit if r.stretches] for visit in cohort.recordings]
    return CohortSpectra(settings, device, cohort.conditions, visits, np.empty(0), np.empty(0))


def load_spectra(recording: Recording, settings: SpectralSettings, device: str) -> Spectra:
    """`recording_spectra`, from the cache where it is there."""
    return cached(recording_spectra, replace(recording, misplaced=False), settings, device)


def recording_spectra(recording: Recording, settings: SpectralSettings, device: str) -> Spectra:
    """The short-time spectra of a recording's prepared signal."""
    highest, top = max((high, name) for name, (_, high) in settings.bands.items())
    if highest > recording.sfreq / 2:
        raise EegstatesError(
            f"{recording.path} is sampled at {recording.sfreq:g} Hz, too slowly for the band "
            f"'{top}', which reaches {highest:g} Hz. Lower it in spectral.bands."
        )
    return signal_spectra(
        lambda start, stop: read_signal(recording, start, stop),
        recording.stretches,
        len(recording.channels),
        recording.sfreq,
        settings,
        backend(device),
    )


def _outline(
    recording: Recording, settings: SpectralSettings, device: str
) -> tuple[int, np.ndarray]:
    """Cache a recording's spectra, and give its number of windows and its channels' distances."""
    spectra = load_spectra(recording, settings, device)
    return len(spectra.amplitudes), spectra.distances
