"""Binary samples that follow each other without a header between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io.formats.source import Samples, read_values

_PROBED_FRAMES, _FEWEST_FRAMES = 400, 100
_MOST_UNLISTED = 8  # channels


@dataclass(frozen=True)
class Frames:
    """`samples` frames of `width` values from byte `offset`, or with `by_channel` the transpose."""

    path: Path
    dtype: np.dtype
    width: int
    samples: int
    offset: int = 0
    by_channel: bool = False

    def read(self, rows: Sequence[int], start: int, stop: int) -> Samples:
        if self.by_channel:
            runs = [self._values(row * self.samples + start, stop - start) for row in rows]
            return np.array(runs, np.float32)
        frames = self._values(start * self.width, (stop - start) * self.width)
        return np.ascontiguousarray(frames.reshape(-1, self.width).T[list(rows)], np.float32)

    def _values(self, first: int, count: int) -> NDArray[np.number]:
        return read_values(self.path, self.dtype, count, self.offset + first * self.dtype.itemsize)

    def evident_width(self) -> int | None:
        """The values in a frame as the samples show it; 1 for channel after channel; else None.

        EEG changes little from one sample to the next, so the stored values differ least from
        those that stand one whole frame later.
        """
        width, count = self.width, min(self.samples, _PROBED_FRAMES)
        if count < _FEWEST_FRAMES or width < 2:
            return None
        values = self._values((self.samples - count) // 2 * width, count * width)
        finite = np.nan_to_num(values.astype(np.float32))
        # One wild channel must not decide.
        flat = np.clip(finite, *np.quantile(finite[:: width + 1], [0.15, 0.85])).astype(np.float32)
        near = range(max(width - _MOST_UNLISTED, width // 2 + 1), width + _MOST_UNLISTED + 1)
        change = {lag: np.abs(flat[lag:] - flat[:-lag]).mean() for lag in {*near, 2 * width}}
        steps = np.abs(np.diff(flat, append=flat[-1])).reshape(-1, width).mean(axis=0)
        if steps.mean() < 0.6 * change[width] and steps.max() < 1.5 * steps.min():
            return 1  # no place in the supposed frame differs from the others
        best = min(change, key=change.__getitem__)
        rival = (
            change[width]
            if best != width
            else min(change[width - 1 if width > 2 else 3], change[width + 1])
        )
        return best if change[best] < 0.55 * rival else None

    def check(self) -> None:
        """Refuse samples that are not laid out as the header says, as they would be scrambled."""
        evident = self.evident_width()
        if evident is not None and evident != (1 if self.by_channel else self.width):
            stored = "channel after channel" if evident == 1 else f"in frames of {evident} values"
            stated = "one after the other" if self.by_channel else "in each frame"
            raise EegstatesError(
                f"Its samples are stored {stored}, but the header lists {self.width} channels "
                f"{stated}. Correct the header, or export it again."
            )
