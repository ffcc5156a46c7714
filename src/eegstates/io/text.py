"""Decoding and normalising text, whichever program saved it."""

import codecs
import re
import unicodedata
from pathlib import Path

from eegstates.core.errors import EegstatesError
from eegstates.io.limits import check_limit

_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


def read_bytes(path: Path, limit: int) -> bytes:
    """A regular file's content. Devices and pipes are refused, since they may never end."""
    try:
        if not path.is_file():
            raise EegstatesError(f"The file {path} was not found. Check its name and folder.")
        check_limit(path.stat().st_size, limit, "bytes", path.name)
        return path.read_bytes()
    except OSError as error:
        raise EegstatesError(f"Cannot read {path}: {error.strerror}.") from None


def decode(raw: bytes) -> str:
    """Text from bytes in any Unicode encoding, or else in Windows-1252."""
    if raw.isascii() and 0 not in raw:
        return raw.decode()
    for mark, encoding in _MARKED_ENCODINGS:
        if raw.startswith(mark):
            return raw.decode(encoding, "replace")
    head = raw[:400]
    for zeros, others, encoding in [
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ]:
        if len(zeros) > 3 and zeros.count(0) > 0.7 * len(zeros) and not others.count(0):
            return raw.decode(encoding, "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def is_binary(text: str) -> bool:
    head = text[:2000].rstrip("\x00\x1a")
    return len(re.findall("[\x00-\x08\x0e-\x1f]", head)) > 0.02 * len(head)


def tidy(text: str) -> str:
    """Text without invisible characters, stray spaces or differently composed accents."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def plain(text: str) -> str:
    """The text in lower case and without accents, for comparing what people type."""
    if text.isascii():
        return tidy(text).lower()
    letters = unicodedata.normalize("NFKD", tidy(text).casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
