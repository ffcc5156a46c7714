"""Raw binary samples without headers between them, and checks that their stated layout is true."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io.formats.source import Samples, read_values

_PROBED_FRAMES, _FEWEST_FRAMES = 400, 100
_MOST_UNLISTED = 8  # channels
_WIDEST_UNSTATED = 300  # channels
_PATTERN_VALUES = 40_000
_FAINT_PATTERN, _CLEAR_PATTERN = 0.03, 0.1  # shares of the variance


@dataclass(frozen=True)
class Frames:
    """The layout of a binary file: `samples` frames of `width` values from byte `offset`, or with
    `by_channel` one channel after the other.
    """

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
        """The number of values in a frame, as the samples themselves show it; 1 if they are stored
        channel after channel, and None if they show nothing.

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

        def change_at(lag: int) -> float:
            return float(np.abs(flat[lag:] - flat[:-lag]).mean())

        change = {lag: change_at(lag) for lag in {*near, 2 * width}}
        steps = np.abs(np.diff(flat, append=flat[-1])).reshape(-1, width).mean(axis=0)
        if steps.mean() < 0.6 * change[width] and steps.max() < 1.5 * steps.min():
            # No place in the supposed frame differs from the others.
            return _distant_width(flat, width) or 1
        best = min(change, key=change.__getitem__)
        if best == width:
            rival = min(change[width - 1 if width > 2 else 3], change[width + 1])
        else:  # strong mains makes frames alike only after a whole period
            lags = [n * width for n in range(1, 7) if n * width % best]
            rival = min(map(change_at, lags), default=change[width])
        return best if change[best] < 0.55 * rival else _distant_width(flat, width)

    def check(self) -> None:
        """Refuse samples that are not laid out as the header says, as they would be scrambled."""
        evident, count = self.evident_width(), min(self.samples, _PROBED_FRAMES)
        # Within one channel, strong mains repeats as a frame of some other width would.
        if evident == self.width if self.by_channel else evident not in (None, self.width):
            stored = "channel after channel" if evident == 1 else f"in frames of {evident} values"
            stated = "one after the other" if self.by_channel else "in each frame"
            raise EegstatesError(
                f"Its samples are stored {stored}, but the header lists {self.width} channels "
                f"{stated}. Correct the header, or export it again."
            )
        values = self._values((self.samples - count) // 2 * self.width, count * self.width)
        rows = (
            values.reshape(self.width, -1) if self.by_channel else values.reshape(-1, self.width).T
        )
        if count >= _FEWEST_FRAMES:
            check_type(rows, 8 * self.dtype.itemsize)


def check_type(rows: NDArray[np.number], bits: int) -> None:
    """Refuse (channels, samples) that are random bits, as numbers of another type look."""
    if rows.dtype.kind == "f":
        sizes = np.abs(rows)
        random = ((sizes > 1e12) | ((sizes < 1e-20) & (sizes > 0))).mean(axis=1) > 0.2
    else:
        shares = rows / 2.0**bits - (0.5 if rows.dtype.kind == "u" else 0)
        # An open input jumps about too, but from one end of the range to the other.
        is_open = (np.abs(shares) > 0.45).mean(axis=1) > 0.3
        random = (np.abs(np.diff(shares)).mean(axis=1) > 0.2) & ~is_open
    if random.sum() > max(0.45 * len(rows), 1):
        raise EegstatesError(
            "Its samples are not numbers of the size, type or byte order that the header states. "
            "Correct the header, or export it again."
        )


def _distant_width(values: NDArray[np.float32], stated: int) -> int | None:
    """The frame width that the autocorrelation shows, where it is far from the stated one."""
    lags = min(max(4 * stated, _WIDEST_UNSTATED), len(values) // 8)
    spectrum = np.fft.rfft(values - values.mean(dtype=float), 2 * len(values))
    products = np.fft.irfft(np.abs(spectrum) ** 2)[: lags + 1]
    products /= len(values) - np.arange(lags + 1)
    change = np.sqrt(np.maximum(products[0] - products, 0))
    best = int(change[2:-1].argmin()) + 2
    rival = min(change[best - 1], change[best + 1], *change[stated::stated])
    return best if change[best] < 0.55 * rival else _patterned_width(values, stated, lags)


def _patterned_width(values: NDArray[np.float32], stated: int, widest: int) -> int | None:
    """The frame width at which the differences between neighbouring values repeat.

    At a low rate, samples change as much as channels differ. But on a head some channels are more
    alike than others, and that pattern repeats with each frame.
    """
    steps = np.abs(np.diff(values[:_PATTERN_VALUES]), dtype=float)
    if not steps.std():
        return None
    steps = (steps - steps.mean()) / steps.std()

    def explained(width: int) -> float:
        folded = steps[: len(steps) // width * width].reshape(-1, width)
        return float(np.mean(folded.mean(axis=0) ** 2) - 1 / len(folded))

    if (stated_share := explained(stated)) > _CLEAR_PATTERN:
        return None
    widths = range(2, min(widest, len(steps) // 50))
    shares = {width: explained(width) for width in widths if width % stated}
    largest_share = max(shares.values(), default=0)
    is_clear = largest_share > max(_FAINT_PATTERN, 4 * stated_share)
    return (
        min(width for width in shares if shares[width] > 0.8 * largest_share) if is_clear else None
    )
