"""The sampling rate, unit and channel names of consumer headsets' text files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.source import sibling
from eegstates.io.formats.text_matrix import Matrix
from eegstates.io.text import decode, read_bytes

_RATE = re.compile(
    r"(?im)(?:^\W*|[,;\t] *|EEG )(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)?|s?rate|fs|sfreq)"
    r"[ _]*(?:[(\[]hz[)\]])? *[:=][ ,;\t]*(?:eeg_)?(\d+(?:\.\d+)?)(?! *[um]s|[\d.]) *(khz)?"
)
_UNIT = re.compile(r"(?im)^\W*(?:EEG |(?:sensor.)?data.)?units? *[:=][ ,;\t]*(\S?v)\b")
_MOTION = [f"Accelerometer {axis}" for axis in "XYZ"]
_UNICORN = [
    *(f"EEG {number} (uV)" for number in range(1, 9)),
    *_MOTION,
    *(f"Gyroscope {axis}" for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
]
# The columns that BrainFlow writes for OpenBCI's boards, with how many of them are EEG.
_BRAINFLOW_BOARDS = {15: 4, 24: 8, 32: 16}
_UNIX_SECONDS = 1e9


def described(matrix: Matrix, path: Path) -> Matrix:
    """The matrix with the rate, unit and column names that its title or its layout gives."""
    values, title, names = matrix.values, matrix.title, matrix.column_names
    if is_easy := ".easy" in map(str.lower, path.suffixes):
        info = sibling(path, ".info")
        title = decode(read_bytes(info, limits.TABLE_BYTES)) if info else ""
        names = _enobio(title, values.shape[1])
    elif listed := re.search(r"\blabels:([^,;\n]*)", title):  # Emotiv
        names = tuple(listed[1].split())
        if len(names) != values.shape[1]:
            raise EegstatesError(
                f"Its first line labels {len(names)} columns, and it has {values.shape[1]}."
            )
    elif not names and len(values) > values.shape[1]:
        names = _openbci(title, values, matrix.clocks) or _unicorn(values)
    if unit := next(iter(_UNIT.findall(title)), "nV" if is_easy else ""):
        columns = names or [""] * values.shape[1]
        names = tuple(
            name if re.search(r"[)\]]$", name) else f"{name} ({unit})" for name in columns
        )
    rate = _RATE.search(title)
    sfreq = float(rate[1]) * (1000 if rate[2] else 1) if rate else matrix.sfreq
    return replace(matrix, column_names=names, sfreq=sfreq)


def _enobio(info: str, width: int) -> tuple[str, ...]:
    """The column names of an Enobio .easy file: the EEG, perhaps motion and an extra input, a
    marker and the time.
    """
    names = [name.strip() for name in re.findall(r"(?m)^\s*Channel \d+: *(.*)", info)]
    count = len(names) or next((n for n in (32, 20, 8) if n + 2 <= width <= n + 6), 0)
    if not count or not count + 2 <= width <= count + 6:
        raise EegstatesError(
            f"Its {width} columns do not fit the channels of an .info file beside it."
        )
    extra = width - count - 2
    others = [*_MOTION, "AUX"][:extra] if extra > 1 else ["AUX"][:extra]
    return (*(names or (f"Ch{n + 1}" for n in range(count))), *others, "Marker", "Timestamp (ms)")


def _openbci(title: str, values: NDArray[np.number], clocks: tuple[int, ...]) -> tuple[str, ...]:
    """The column names of an OpenBCI file, or none if it is not one: a counter of one byte, the
    EEG, and then motion, spare inputs and clocks.
    """
    width, counter = values.shape[1], values[:2000, 0]
    is_counter = (
        counter.min() >= 0
        and counter.max() <= 255
        and np.isin(np.diff(counter), (0, 1, 2)).mean() > 0.95
    )
    stamps = [n for n in range(width) if n in clocks or values[0, n] > _UNIX_SECONDS]
    count = _BRAINFLOW_BOARDS.get(width, 0) if is_counter and width - 2 in stamps else 0
    if "OpenBCI" in title:
        stated = re.search(r"Number of channels *= *(\d+)", title)
        # The oldest files state no number, and end in three axes of motion.
        count = int(stated[1]) if stated else width - len(stamps) - 4
    if not 0 < count < width:
        return ()
    names = ["Sample Index", *(f"EXG Channel {n} (uV)" for n in range(count))]
    names += ["Timestamp" if n in stamps else f"Other {n + 1}" for n in range(count + 1, width)]
    if _BRAINFLOW_BOARDS.get(width) == count and width - 1 not in stamps:
        names[-1] = "Marker"
    return tuple(names)


def _unicorn(values: NDArray[np.number]) -> tuple[str, ...]:
    """The column names of a g.tec Unicorn file, or none if it is not one.

    Its recorder may add a trigger to the device's columns, and BrainFlow a time and a marker.
    """
    added = {0: (), 1: ("Trigger",), 2: ("Timestamp", "Marker")}.get(
        values.shape[1] - len(_UNICORN)
    )
    if added is None:
        return ()
    counter, valid = (values[:2000, _UNICORN.index(n)] for n in ("Counter", "Validation Indicator"))
    fits = (np.diff(counter) == 1).mean() > 0.95 and np.isin(valid, (0, 1)).all()
    return (*_UNICORN, *added) if fits else ()
