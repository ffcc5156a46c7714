"""What a file's channel labels mean: which are scalp EEG, where, and against which reference."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal

from eegstates.io.positions import OLD_NAMES, is_biosemi_cap, standard_sites
from eegstates.io.text import tidy

UNSTATED = "unstated"
_EARS = {"A1", "A2", "M1", "M2"}
_REFERENCES = {
    "linked ears": "LE|LM|LINKED.*|EARS|MASTOIDS?|[AM]1[AM]2|[AM]2[AM]1|[AM]12|AA",
    "average": "(COMMON)?AVE?G?|(COMMON)?AVERAGE.*|C?AR|AVR|AVGREF",
    UNSTATED: "(C|COM|COMMON|ORG|SYS)?REF(ERENCE)?[0-9]?|RF|G2|GND|0V|COM|ORG|EEG|NA|",
}
_NOT_EEG = re.compile(
    r"E[CK]G|EMG|E[OD]G|PHOTI?[CO]|STATUS|TRIG|MARK|EVENT|ANNOT|RESP|S[AP]O2|CO2|PULS|PLETH|TEMP"
    r"|FLOW|THOR|ABD|CHIN|CHEST|SNORE|GSR|GYRO|ACCEL|BATTERY|COUNTER|IMPED|QUALITY|LIGHT|STIM"
    r"|^(STI|EXG|DC|AUX|BIP|MISC|PG|SP|CQ|ACC|ERG|EDA|PPG|IPS|ILS|LOC|ROC|[HV]EO[LRU]?|IBI|HR|PR"
    r"|BURSTS|SUPPR|TIME|TIMESTAMPS?|INDEX|SAMPLES?|LABEL|CLASS|EPOCH|[LR]PA|V?REF|GND|CMS|DRL)"
    r"(?![A-Z])"
)
_PREFIX = re.compile(r"^(EEG|POL)[\s:_.\-]*(?=.)", re.I)
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]{0,6}v(olts?)?)[)\]]$|[\s_]([uµμmn]v)$", re.I)


@dataclass(frozen=True)
class Label:
    """`pair` is two scalp sites; `unknown` is a name such as `E17`, judged among the others."""

    kind: Literal["scalp", "pair", "unknown", "other"]
    name: str
    reference: str = UNSTATED


@dataclass(frozen=True)
class Derivation:
    """The EEG channels of one file: each name with its place among the labels."""

    rows: dict[str, int]
    reference: str
    bipolar: bool = False
    named: bool = True
    repeated: tuple[str, ...] = ()


def split_unit(label: str) -> tuple[str, str]:
    """`Fp1 (uV)` as `Fp1` and `uV`."""
    found = _UNIT.search(label)
    return (label[: found.start()], found[1] or found[3]) if found else (label, "")


def reference_name(text: str) -> str:
    """One spelling for each reference. Free text gives `other`, as it could hold anything."""
    word = re.sub("[^A-Z0-9]", "", text.upper())
    for name, spellings in _REFERENCES.items():
        if re.fullmatch(spellings, word):
            return name
    return word.replace("M", "A") if word in _EARS else _sites().get(word, "other")


@lru_cache(4096)
def parse_label(label: str) -> Label:
    """The meaning of one label on its own."""
    text = _PREFIX.sub("", split_unit(tidy(label)[:80])[0].strip("'\"")).strip(". _-")
    words = re.findall("[A-Z0-9]+", text.upper())
    if len(words) > 1 and re.fullmatch(r"(CH|E)?\d+", words[0]) and words[1] in _sites():
        words = words[1:]  # "01 Fp1"
    if len(words) == 1 and words[0] not in _sites():
        glued = re.fullmatch(r"([A-Z]+(?:\d\d?|Z))([A-Z].*)", words[0])
        if glued and glued[1] in _sites() and reference_name(glued[2]) != "other":
            words = list(glued.groups())  # "C3M2"
    if text.startswith("$") or _NOT_EEG.search(text.upper()) or (words and words[0] in _EARS):
        return Label("other", text)
    if words and words[0] in _sites():
        site, reference = _sites()[words[0]], reference_name("".join(words[1:]))
        if reference == site:  # "T3/T7"
            return Label("scalp", site)
        return Label("pair" if reference in _sites().values() else "scalp", site, reference)
    name, _, rest = text.rpartition("-")
    if name and (reference := reference_name(rest)) != "other":
        return Label("unknown", name.strip().upper(), reference)
    return Label("unknown", text.upper())


@cache
def _sites() -> dict[str, str]:
    return {name.upper(): OLD_NAMES.get(name, name) for name in standard_sites()}


def derive(labels: Sequence[str]) -> Derivation:
    """Pick and name the EEG channels, judging each label among the others."""
    parsed = _as_biosemi_cap(labels) or [parse_label(label) for label in labels]
    of_kind = {
        kind: {row: label for row, label in enumerate(parsed) if label.kind == kind}
        for kind in ("scalp", "pair", "unknown")
    }
    scalp, pairs, unknown = of_kind.values()
    if len({label.reference for label in pairs.values()}) == 1 and len(pairs) > len(scalp):
        scalp, pairs = pairs, {}  # every site against one, as in Fp1-Cz, Fp2-Cz
    if len(pairs) > len(scalp):
        names = {row: f"{label.name}-{label.reference}" for row, label in pairs.items()}
        return _derivation(names, "bipolar", bipolar=True)
    chosen = dict(sorted((scalp | _numbered_family(unknown, len(scalp))).items()))
    names = {row: label.name for row, label in chosen.items()}
    named = not all(
        re.fullmatch(r"(EEG|CH|CHAN|CHANNEL|COL|VAR|V)?[ _#]*\d*", n) for n in names.values()
    )
    if not named:
        names = {row: f"Ch{number}" for number, row in enumerate(names, 1)}
    first = {name: row for row, name in reversed(names.items())}
    references = sorted({chosen[row].reference for row in first.values()} - {UNSTATED})
    return _derivation(names, " and ".join(references) or UNSTATED, named=named)


def _as_biosemi_cap(labels: Sequence[str]) -> list[Label]:
    names = [re.sub(r"^\d-|-(REF)?$", "", _PREFIX.sub("", tidy(label)).upper()) for label in labels]
    if not is_biosemi_cap(names):
        return []
    return [Label("scalp" if re.fullmatch(r"[A-H]\d+", n) else "other", n) for n in names]


def _numbered_family(unknown: dict[int, Label], n_sites: int) -> dict[int, Label]:
    """Unknown names are EEG where no site is named, or where they far outnumber the sites."""
    stems = {row: re.sub(r"\d+$", "#", label.name) for row, label in unknown.items()}
    stem, count = next(iter(Counter(stems.values()).most_common(1)), ("", 0))
    if count >= 16 and count > 4 * n_sites:
        return {row: label for row, label in unknown.items() if stems[row] == stem}
    return {} if n_sites else unknown


def _derivation(
    names: dict[int, str], reference: str, bipolar: bool = False, named: bool = True
) -> Derivation:
    rows: dict[str, int] = {}
    for row, name in names.items():
        rows.setdefault(name or f"Ch{row + 1}", row)
    repeated = tuple(name for name, count in Counter(names.values()).items() if name and count > 1)
    return Derivation(rows, reference, bipolar, named, repeated)
