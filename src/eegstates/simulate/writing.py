"""What every simulator does around its signals: check the request, and write the files."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import edfio
import numpy as np
import pandas as pd
import yaml

from eegstates.core.errors import EegstatesError

DIGITAL_LIMIT = 32767


def require_at_least(**options: tuple[float, float]) -> None:
    """Check options given as `name=(value, least)`."""
    for name, (value, least) in options.items():
        if not (math.isfinite(value) and value >= least):
            raise EegstatesError(f"'{name}' is {value}. Give a number of at least {least}.")


def new_folder(folder: str | Path) -> Path:
    """Create `folder`, or accept it if it is empty. Nothing is ever overwritten."""
    folder = Path(folder).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        occupied = any(not entry.name.startswith(".") for entry in folder.iterdir())
    except OSError as error:
        raise EegstatesError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    if occupied:
        raise EegstatesError(f"{folder} already holds files. Choose a new or empty folder.")
    return folder


def write_edf(
    path: Path,
    microvolts: np.ndarray,
    channels: Sequence[str],
    sfreq: float,
    *,
    annotations: Iterable[tuple[float, float | None, str]] = (),
    day: date | None = None,
    limit_uv: int = 2000,
) -> None:
    """Write whole seconds of (channels, samples), clipped at `limit_uv` as an amplifier would.

    Annotations are (onset, duration, text), in seconds. The same arguments give the same bytes.
    """
    scaled = microvolts * (DIGITAL_LIMIT / limit_uv)
    digital = np.rint(scaled.clip(-DIGITAL_LIMIT, DIGITAL_LIMIT, out=scaled), out=scaled)
    signals = [
        edfio.EdfSignal.from_digital(
            row,
            sfreq,
            label=channel,
            physical_dimension="uV",
            physical_range=(-limit_uv, limit_uv),
            digital_range=(-DIGITAL_LIMIT, DIGITAL_LIMIT),
        )
        for row, channel in zip(digital.astype(np.int16, order="C"), channels, strict=True)
    ]
    marks = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    header = edfio.Recording(startdate=day, equipment_code="eegstates_simulator")
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, recording=header, annotations=marks or None).write(path)


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write a CSV file that is the same on every system."""
    table.to_csv(path, index=False, lineterminator="\n", float_format="%.6g")


def write_study(folder: Path, keys: Mapping[str, Any]) -> Path:
    """Write `study.yml`, marked as simulated. Do this last: its presence means a whole cohort."""
    body = yaml.safe_dump({"simulated": True, **keys}, sort_keys=False, default_flow_style=None)
    path = folder / "study.yml"
    path.write_bytes(f"# A simulated cohort. None of these people exist.\n{body}".encode())
    return path
