"""The text in an EDF file: its header's fields and its lists of annotations."""

import math
import re
import struct
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import compress

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.source import cut_off
from eegstates.io.text import decode

# The header record, as the EDF specification names its fields, with their widths in bytes.
FILE_FIELDS = {
    "version": 8, "local_patient_identification": 80, "local_recording_identification": 80,
    "startdate": 8, "starttime": 8, "bytes_in_header_record": 8, "reserved": 44,
    "number_of_data_records": 8, "duration_of_data_record": 8, "number_of_signals": 4,
}  # fmt: skip
SIGNAL_FIELDS = {
    "label": 16, "transducer_type": 80, "physical_dimension": 8,
    "physical_minimum": 8, "physical_maximum": 8, "digital_minimum": 8, "digital_maximum": 8,
    "prefiltering": 80, "samples_in_data_record": 8, "reserved": 32,
}  # fmt: skip
Fields = dict[str, bytes]
_TIME_STAMP = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15(\d{0,12}(?:[.,]\d*)?))?")
_AMOUNT = r"(\d+[.,]?\d*|DC)"
_FILTER = re.compile(
    r"\b(?:(HP|TC|LF|HIGH.?PASS|LOW.?CUT)|(LP|HF|LOW.?PASS|HIGH.?CUT)|(N))"
    rf"(?:-OFF|[A-Z]*)\W{{0,3}}{_AMOUNT} ?(M?S|KHZ)?"
)
_FACTORS = {"KHZ": 1e3, "MS": 1e-3}


def is_edf(head: bytes, any_version: bool = False) -> bool:
    [header] = split_fields(head, FILE_FIELDS)
    has_edf_version = any_version or header["version"] in (b"0", b"0.0", b"")
    return header["version"] == b"\xffBIOSEMI" or (
        has_edf_version and number_in(header["number_of_signals"]) > 0
    )


def annotation_lists(records: list[bytes]) -> Iterator[tuple[float, float, str]]:
    """The onset, duration and text of each annotation in the time-stamped annotation lists.

    Nihon Kohden leaves out the NUL between lists, so a time stamp with a text after it opens one.
    """
    for run in b"\x00".join(records).split(b"\x00"):
        if run.endswith(b"\x14\x14") and run.count(b"\x14") == 2:
            continue  # only the record's own time
        stamp, has_text = None, False
        fields = run.removesuffix(b"\x14").split(b"\x14")
        for index, field in enumerate(fields):
            opens = stamp is None or (has_text and index + 1 < len(fields))
            if opens and (time_stamp := _TIME_STAMP.fullmatch(field)):
                stamp, has_text = time_stamp, False
            elif stamp:
                has_text = True
                if field.strip():
                    yield number_in(stamp[1]), number_in(stamp[2] or b"0"), decode(field)


@lru_cache(4096)
def number_in(field: bytes) -> float:
    """The number in a header field, which may have a decimal comma; NaN if there is none."""
    try:
        number = float(field.replace(b"\x00", b" ").replace(b",", b"."))
    except ValueError:
        return math.nan
    return number if abs(number) < 1e30 else math.nan


def signal_count(header: Fields) -> int:
    count = number_in(header["number_of_signals"])
    if not (count >= 1 and count.is_integer()):
        raise EegstatesError("The EDF header is truncated or damaged: it lists no signals.")
    limits.check_limit(count, limits.CHANNELS, "channels")
    return int(count)


def split_fields(block: bytes, widths: dict[str, int], count: int = 1) -> list[Fields]:
    """The fields of `count` headers, which are stored field by field, without their padding."""
    layout = "".join(f"{width}s" * count for width in widths.values())
    padded = block.replace(b"\x00", b" ").ljust(count * sum(widths.values()))
    values = list(map(bytes.strip, struct.unpack_from(layout, padded)))
    return [dict(zip(widths, values[n::count], strict=True)) for n in range(count)]


def calibration(fields: Fields) -> tuple[float, float]:
    """The gain and offset from digital to physical values; both zero where the header's ranges make
    no sense.
    """
    low, high = number_in(fields["physical_minimum"]), number_in(fields["physical_maximum"])
    digital_low, digital_high = (
        number_in(fields[f"digital_{end}"]) for end in ("minimum", "maximum")
    )
    if not abs(digital_high - digital_low) >= 1 or math.isnan(high - low):
        return 0.0, 0.0
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def stated_filters(fields: list[str]) -> str:
    """The commonest filter settings of the signals, as numbers in Hz only, because the field is
    free text.
    """
    text = Counter(fields).most_common(1)[0][0].upper()
    text = re.sub(rf"^{_AMOUNT} ?(?:HZ)? ?- ?{_AMOUNT} ?HZ", r"HP \1 LP \2", text)  # a band
    settings = []
    for *names, value, unit in _FILTER.findall(text):
        kind = next(compress(("HP", "LP", "N"), names))
        amount = 0 if value == "DC" else number_in(value.encode()) * _FACTORS.get(unit, 1)
        in_seconds = kind == "HP" and (unit in ("S", "MS") or names[0] == "TC")
        settings.append(f"{kind} {cut_off(amount) if in_seconds else amount:g}")
    return " ".join(settings)
