"""Which files make up a recording. Whatever a reader opens must be listed here."""

import re
from functools import lru_cache
from itertools import count, takewhile
from pathlib import Path

from eegstates.io.formats.brainvision import brainvision_parts, is_brainvision
from eegstates.io.formats.eeglab import stated_data_file
from eegstates.io.formats.matlab import is_matlab
from eegstates.io.formats.nihon_kohden import NIHON_KOHDEN_DEVICES
from eegstates.io.formats.persyst import persyst_data_file
from eegstates.io.formats.sidecars import sidecars
from eegstates.io.formats.source import sibling
from eegstates.io.formats.through_mne import MFF_HEADER
from eegstates.runtime.cache import FileStatus, file_status

ANT_START = rb"(RIFF.{4}|RF64.{8})CNT "
FIF_START = rb"\x00\x00\x00\x64\x00\x00\x00\x1f"
ANT_SUFFIXES = (".evt", ".trg", ".seg")

# The main files that each kind of file may accompany.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"), ".dat": (".vhdr", ".ahdr", ".set", ".lay", ".dap"),
    ".vmrk": (".vhdr",), ".amrk": (".ahdr",), ".fdt": (".set",), ".head": (".data",),
    ".21e": (".eeg",), ".log": (".eeg",), ".pnt": (".eeg",), ".info": (".easy",), ".rs3": (".dap",),
}  # fmt: skip
# The files of the same name that may accompany each format, which goes by its usual extension.
_COMPANIONS = {
    ".set": (".fdt", ".dat"), ".eeg": (".21e", ".log", ".pnt"), ".data": (".head",),
    ".easy": (".info",), ".dap": (".dat", ".rs3", ".cef", ".ceo"), ".cnt": ANT_SUFFIXES,
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo", ".dap", ".rs3"),
}  # fmt: skip
# Near the end of a split FIF file: the tag of a reference's role, "next", then that of its name.
_NEXT_FIF = re.compile(
    rb"\0\0\0\x73\0\0\0\x03.{8}\0\0\0\x02\0\0\0\x76\0\0\0\x0a.{8}([^\0]+)", re.DOTALL
)
_FIF_END_BYTES = 2**18


def main_file(path: Path) -> Path:
    """The header, where a table lists the data file that goes with it, or an .mff folder."""
    suffix = path.suffix.lower()
    if suffix == ".mff" and path.is_dir():
        return path / MFF_HEADER
    if path.stem.lower().endswith(".cdt") and f".cdt{suffix}" in _COMPANIONS[".cdt"]:
        return path.with_suffix("")
    return (sibling(path, *_HEADERS[suffix]) if suffix in _HEADERS else None) or path


def companions(path: Path) -> list[Path]:
    """The other files that reading this one depends on."""
    main = main_file(path)
    if not main.is_file():
        return []
    usual_suffix = _usual_suffix(main, file_status(main))
    files = [main, *(sibling(main, suffix) for suffix in _COMPANIONS.get(usual_suffix, ()))]
    if usual_suffix in (".vhdr", ".ahdr"):
        files += brainvision_parts(main)
    elif usual_suffix == ".lay":
        files.append(persyst_data_file(main))
    elif usual_suffix == ".fif":
        files += _later_fif_parts(main)
    elif main.name == MFF_HEADER:
        files += sorted(file for file in main.parent.iterdir() if file.suffix in (".xml", ".bin"))
    elif usual_suffix == ".set" and not sibling(main, ".fdt"):
        stated = _stated_data_file(main, file_status(main), file_status(main.parent))
        files.append(None if stated in files else stated)
    files += [file for of_one_kind in sidecars(path).values() for file in of_one_kind]
    return [file for file in files if file and file != path]


@lru_cache(64)
def _usual_suffix(path: Path, _status: FileStatus) -> str:
    """The extension of the file's format. As on opening, its content wins over its name."""
    suffixes = [suffix.lower() for suffix in path.suffixes]
    if path.suffix.lower() in (".data", ".cdt", ".dap"):  # bare samples resemble anything
        return suffixes[-1]
    with path.open("rb") as file:
        head = file.read(256)
    matches = {
        ".fif": re.match(FIF_START, head) or ".fif" in suffixes,
        ".cnt": re.match(ANT_START, head, re.DOTALL),
        ".vhdr": is_brainvision(head),
        ".eeg": head.startswith(NIHON_KOHDEN_DEVICES),
        ".set": is_matlab(path, head),
        ".easy": ".easy" in suffixes,
    }
    return next((suffix for suffix, match in matches.items() if match), path.suffix.lower())


@lru_cache(64)
def _stated_data_file(path: Path, _status: FileStatus, folder_status: FileStatus) -> Path | None:
    """The data file that a renamed or copied EEGLAB set names.

    Asking the set is slow, so it is only asked where its folder holds such files.
    """
    possible = {".fdt", ".dat"} if path.suffix.lower() == ".set" else {".fdt"}
    return stated_data_file(path) if possible & _suffixes_in(path.parent, folder_status) else None


@lru_cache(64)
def _suffixes_in(folder: Path, _status: FileStatus) -> set[str]:
    return {file.suffix.lower() for file in folder.iterdir()}


def _later_fif_parts(path: Path) -> list[Path]:
    """The files in which a split FIF recording continues: those it names, or else numbered ones."""
    parts = [path]
    while (part := _next_fif_part(parts[-1])) and part.is_file() and part not in parts:
        parts.append(part)
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    return parts[1:] or list(takewhile(Path.is_file, numbered))


def _next_fif_part(path: Path) -> Path | None:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _FIF_END_BYTES, 0))
        reference = _NEXT_FIF.search(file.read())
    return path.parent / reference[1].decode("latin-1") if reference else None
