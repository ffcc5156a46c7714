"""Cohorts whose signals stay in memory."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.recording import Recording, Stretch


@dataclass
class Signals:
    """Stands in for `read_signal`, and counts the values that it gives."""

    by_path: dict = field(default_factory=dict)
    values_read: int = 0

    def read(self, recording, start, stop):
        piece = self.by_path[recording.path][:, start:stop]
        self.values_read += piece.size
        return piece.astype(np.float32)

    def recording(self, signal, sfreq, channels=None, stretches=None):
        path = str(len(self.by_path))
        self.by_path[path] = signal
        channels = channels or tuple(f"X{row}" for row in range(len(signal)))
        stretches = stretches or (Stretch(0, signal.shape[1], "all"),)
        return Recording(path, path, sfreq, tuple(channels), tuple(stretches))


def cohort_of(recordings, labels):
    """One recording a person."""
    names = [f"S{row:03}" for row in range(len(labels))]
    visits = pd.DataFrame({"subject": names, "session": "", "first": True, "label": labels})
    empty = pd.DataFrame(index=visits.index)
    return Cohort(
        visits=visits,
        details=empty,
        acquisition=empty,
        recordings=[[recording] for recording in recordings],
        account=pd.DataFrame(),
        exclusions=pd.DataFrame(),
        channels=recordings[0].channels,
        conditions=recordings[0].conditions,
        group_names=("HC", "MS"),
        findings=[],
    )
