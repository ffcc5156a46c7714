"""Decoding and normalising text, whichever program saved it."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import chardet

from eegstates.core.errors import EegstatesError
from eegstates.io.limits import check_limit

WINDOWS_CODE_PAGES = tuple(f"cp{number}" for number in range(1250, 1259))
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_ARABIC_SEPARATORS = str.maketrans("\u066b\u066c", ".,")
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


def guess_encoding(raw: bytes, code_pages: Sequence[str] = ("cp1252",)) -> str:
    """The likeliest of the Unicode encodings and these code pages."""
    raw = raw.rstrip(b"\x00\x1a")  # padding would pass for UTF-16
    if raw.isascii() and 0 not in raw:  # spares a pass over a large matrix
        return "utf-8"
    encodings = (*_UNICODE, *code_pages)
    guess = chardet.detect(raw, max_bytes=len(raw), include_encodings=encodings, compat_names=False)
    return guess["encoding"] or "cp1252"


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text from bytes. Those that the encoding lacks are spelt out, so that they stay distinct."""
    return raw.decode(encoding or guess_encoding(raw), "backslashreplace")


def is_binary(text: str) -> bool:
    head = text[:2000].rstrip("\x00\x1a")
    return len(re.findall("[\x00-\x08\x0e-\x1f]", head)) > 0.02 * len(head)


def tidy(text: str) -> str:
    """Text with ASCII digits, and no invisible characters, stray spaces or decomposed accents."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text).translate(_ARABIC_SEPARATORS)
    return " ".join(text.split())


def plain(text: str) -> str:
    """The text in lower case and without accents, for comparing what people type."""
    if text.isascii():
        return tidy(text).lower()
    letters = unicodedata.normalize("NFKD", tidy(text).casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
