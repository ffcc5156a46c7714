"""Atomic writes, checksums, and CSV and JSON that spreadsheets and strict parsers open safely."""

import hashlib
import json
import math
import os
import sys
import time
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xxhash

PARTIAL_SUFFIX = ".eegstates-partial"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_atomic(path: Path, content: bytes, *, durable: bool = False) -> None:
    """Replace `path` in one step. A `durable` write also survives a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as out:
            out.write(content)
            if durable:
                out.flush()
                os.fsync(out.fileno())
        replace(partial, path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def replace(new: Path, path: Path) -> None:
    """Rename `new` to `path`, retrying on Windows, which refuses while either file is open."""
    for pause in (0.05, 0.2, 1.0) if sys.platform == "win32" else ():
        try:
            new.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    new.replace(path)


def checksum(file: Path | bytes) -> str:
    """The XXH3 hash of a file's content."""
    if isinstance(file, bytes):
        return xxhash.xxh3_128_hexdigest(file)
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, xxhash.xxh3_128).hexdigest()


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 CSV in which no text can be taken for a formula."""
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_as_text))
    header = [_as_text(str(name)) for name in table.columns]
    text = safe.to_csv(index=False, header=header, float_format="%.8g", lineterminator="\r\n")
    return text.encode(errors="replace")


def json_bytes(content: Any) -> bytes:
    """Strict JSON: a number that is not finite becomes null."""
    return (json.dumps(_plain(content), indent=2, ensure_ascii=False) + "\n").encode(
        errors="replace"
    )


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and (
        value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    )
    return f"'{value}" if risky else value


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
