"""Parsing of channel labels: which are scalp EEG, at which site, and against which reference."""

import re
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Literal

from eegstates.io.text import plain, tidy
from eegstates.signal.positions import OLD_NAMES, is_biosemi_cap, standard_sites

UNSTATED = "unstated"
_EARS = {"A1", "A2", "M1", "M2"}
_REFERENCES = {
    "linked ears": "LE|LM|LINKED.*|EARS|MASTOIDS?|[AM]1[AM]2|[AM]2[AM]1|[AM]12|AA",
    "average": "(COMMON)?AVE?G?|(COMMON)?AVERAGE(REF(ERENCE)?)?|C?AR|AVR|AVGREF",
    "nose": "NOSE(TIP)?|NAS(ION)?",
    "CMS": "CMS(DRL)?|COMMONMODESENSE.*",
    "A2": "RM",
    UNSTATED: "(C|V|COM|COMMON|ORG|SYS)?REF(ERENCE)?[0-9]?|RF|G2|GND|0V|COM(MON)?|ORG|EEG|NA|NONE"
    "|UNKNOWN|RAW|VALUE|",
}
# Features and contact qualities, which headsets store under the name of each site.
_MEASURES = r"(?<![A-Z])(CQ|EQ|HSI|POW(ER)?|IMP|DELTA|THETA|ALPHA|BETA[HL]?|GAMMA)(?![A-Z])"
_NOT_EEG = re.compile(
    r"E[CK]G|EMG|E[OD]G|PHOTI?[CO]|STATUS|TRIG|MARK|EVENT|ANNOT|RESP|S[AP]O2|CO2|PULS|PLETH|TEMP"
    r"|FLOW|THOR|ABD|CHIN|CHEST|SNORE|GSR|GYRO|ACCEL|BATTERY|COUNTER|IMPED|QUALITY|LIGHT|STIM"
    r"|ANALOG|DIGITAL|VALIDATION|INTERPOLATED|TIMESTAMP|MAGNETO|^EXG ?\d|"
    r"^(STI|DC|AUX|BIP|MISC|PG|SP|ACC[XYZ]?|ERG|EDA|PPG|IPS|ILS|LOC|ROC|[HV]EO[LRU]?|IBI|HR|PR|MOT"
    r"|BURSTS|SUPPR|TIME|INDEX|SAMPLES?|LABEL|CLASS|EPOCH|[LR]PA|V?REF|GND|CMS|DRL|OTHER|EXT"
    r"|(GYR|MAG|QUAT)[WXYZ]?|BATT?|CNT|[ILS]O[12](?!\d))"
    rf"(?![A-Z])|{_MEASURES}"
)
_PREFIX = re.compile(r"^(EEG|POL)[\s:_.\-]*(?=.)", re.I)
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]{0,6}v(olts?)?)[)\]]$|[\s_]([uµμmn]v)$", re.I)
_NUMBERED = re.compile(r"(EEG|EXG|CH|CHAN|CHANNEL|COL|VAR|V|EXG[ _]?CHANNEL)?[ _#]*\d*")
_ELECTRODE = re.compile(r"([A-Z]{0,4}|ELECTRODE|SENSOR)[ _]?\d{1,3}[A-Z]{0,2}|[A-Z]{1,3}Z")
_SITE_SHAPED = re.compile(r"(N|FP|AF|F|FC|FT|C|T|CP|TP|P|PO|O|OI|I)[FCTPO]?(([1-9]|1[0-2])H?|Z)")
_FEWEST_ELECTRODES, _ROUTINE_SITES, _DENSE_SITES = 8, 16, 32
_SIDES = {"A1": "L|LEFT|LINKE?[RSN]?|GAUCHE", "A2": "R|RIGHT|RECHTE?[RSN]?|DROITE?"}


@dataclass(frozen=True)
class Label:
    """A parsed channel label.

    The kind `pair` is two scalp sites. `unknown` is a name such as `E17`, which only the other
    labels can settle.
    """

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
    """A label and the unit at its end: `Fp1 (uV)` gives `Fp1` and `uV`."""
    match = _UNIT.search(label)
    return (label[: match.start()], match[1] or match[3]) if match else (label, "")


def reference_name(text: str) -> str:
    """The standard name of a reference. Free text gives `other`, as it could hold anything."""
    word = re.sub("[^A-Z0-9]", "", text.upper())
    for name, spellings in _REFERENCES.items():
        if re.fullmatch(spellings, word):
            return name
    return word.replace("M", "A") if word in _EARS else _sites().get(word, "other")


@lru_cache(256)
def described_reference(text: str) -> str:
    """The reference that a phrase such as "left mastoid" describes.

    An unknown phrase is not kept, but gets a short code, so that two of them stay apart.
    """
    if (name := reference_name(text)) != "other":
        return name
    clauses = re.split("[,;(]", plain(text[:300]))
    phrase = " ".join([c for c in clauses if not re.search(r"\b(ground|gnd)\b", c)] or clauses)
    words = re.findall("[A-Z0-9]+", phrase.upper())
    named = {reference_name(word) for word in words if word in _EARS or word in _sites()}
    if re.search(r"mastoid|\bear(s|lobes?)?\b", phrase) and "contra" not in phrase:
        if "ipsi" in phrase:  # as labels from Fp1-A1 to O2-A2 give it
            return "A1 and A2"
        sides = {ear for ear, side in _SIDES.items() if any(re.fullmatch(side, w) for w in words)}
        are_both = re.search(r"(mastoid|ear|lobe)s|linked|both|average|bilateral", phrase)
        named = sides or named or ({"A1", "A2"} if are_both else set())
    if "CMS" in words:
        return "CMS"
    if named in ({"A1", "A2"}, {"TP9", "TP10"}):
        return "linked ears"
    if named:
        return "+".join(sorted(named))
    for name, sign in (("nose", "nos[ae]|nasion"), ("Cz", "vertex"), ("average", "average")):
        if re.search(sign, phrase):
            return name
    return f"other {zlib.crc32(''.join(words).encode()) & 0xFFF:03x}"


@lru_cache(4096)
def parse_label(label: str) -> Label:
    """Parse one label, without regard to the file's other labels."""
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
    name, _, ending = text.rpartition("-")
    if name and (reference := reference_name(ending)) != "other":
        return Label("unknown", name.strip().upper(), reference)
    return Label("unknown", text.upper())


@cache
def _sites() -> dict[str, str]:
    return {name.upper(): OLD_NAMES.get(name, name) for name in standard_sites()}


def derive(labels: Sequence[str], picked: bool = False) -> Derivation:
    """Pick and name the EEG channels, judging each label among the others.

    Labels that the user has `picked` are all EEG, but for those of known other sensors.
    """
    parsed = _parse_together(tuple(labels))
    of_kind = {
        kind: {row: label for row, label in enumerate(parsed) if label.kind == kind}
        for kind in ("scalp", "pair", "unknown")
    }
    scalp, pairs, unknown = of_kind.values()
    if len(second_sites := {label.reference for label in pairs.values()}) == 1 and len(pairs) > len(
        scalp
    ):
        # Every site against one, as in Fp1-Cz. Cz itself holds a signal after re-referencing.
        reference_site = {
            r: x for r, x in scalp.items() if x.name in second_sites and x.reference == UNSTATED
        }
        scalp, pairs = pairs | reference_site, {}
    if len(pairs) > len(scalp):
        names = {row: f"{label.name}-{label.reference}" for row, label in pairs.items()}
        return _derivation(names, "bipolar", bipolar=True)
    chosen = dict(
        sorted((scalp | (unknown if picked else _electrodes(unknown, list(scalp)))).items())
    )
    # Spare inputs beside a cap, but the EEG itself on a board that has no other.
    spare = "(EXG|AUX|BIP).*" if picked else "EXG.*"
    inputs = {r: x for r, x in enumerate(parsed) if re.fullmatch(spare, x.name.upper())}
    if not chosen or (not (scalp or picked) and len(inputs) > len(chosen) < _FEWEST_ELECTRODES):
        chosen = inputs
    names = {row: label.name for row, label in chosen.items()}
    named = not all(_NUMBERED.fullmatch(name.upper()) for name in names.values())
    if not named:
        names = {row: f"Ch{number}" for number, row in enumerate(names, 1)}
    first = {name: row for row, name in reversed(names.items())}
    references = sorted({chosen[row].reference for row in first.values()} - {UNSTATED})
    return _derivation(names, " and ".join(references) or UNSTATED, named=named)


def names_sites(labels: Sequence[str]) -> bool:
    """Whether any label is a site of the 10-05 system, rather than a cap's own number."""
    named = [x.name for x in _parse_together(tuple(labels)) if x.kind in ("scalp", "pair")]
    return bool(named) and not is_biosemi_cap(named)


@lru_cache(16)
def _parse_together(labels: tuple[str, ...]) -> list[Label]:
    """Parse a file's labels, setting aside a prefix or a reference that they share."""
    texts = _without_prefix([tidy(label)[:80] for label in labels])
    parts = [re.fullmatch(r"(.*\w) ?[-:] ?(\w[\w+]*)", split_unit(text)[0]) for text in texts]
    tails = Counter(part[2].upper() for part in parts if part)
    tail, count = next(iter(tails.most_common(1)), ("", 0))
    shared = [part[1] if part and part[2].upper() == tail else "" for part in parts]
    # In E1-Cz, E2-Cz the site is the reference; in E1-Fp1, E2-Fp2 it is the channel.
    bare = [head or text for head, text in zip(shared, texts, strict=True)] if count > 1 else texts
    if not (cap := _as_biosemi_cap(bare) or _as_numbered_inputs(bare)) and count < 2:
        return [parse_label(text) for text in texts]
    reference = reference_name(tail)
    parsed = []
    for row, text in enumerate(texts):
        label = cap[row] if cap else parse_label(bare[row])
        if not cap and label.kind != "unknown":
            label = parse_label(text)
        elif bare[row] != text:
            label = replace(label, reference=reference)
        parsed.append(label)
    return parsed


def _without_prefix(texts: list[str]) -> list[str]:
    """The labels without a shared prefix: `Amp 1_Fp1` gives `Fp1`.

    A prefix is taken off only where more sites have it than have none.
    """

    def is_site(text: str) -> bool:
        return parse_label(text).kind in ("scalp", "pair")

    bare = sum(map(is_site, texts))
    if 2 * bare >= len(texts):
        return texts
    sites: dict[str, set[str]] = {}
    for text in (text for text in texts if not is_site(text)):
        for cut in range(2, len(text) - 1):
            prefix, remainder = text[:cut], text[cut:]
            if (
                remainder[0].isalpha()
                and (cut > 2 or not prefix[-1].isalnum())
                and is_site(remainder)
            ):
                sites.setdefault(prefix, set()).add(parse_label(remainder).name)
    counts = {
        prefix: len(names)
        for prefix, names in sites.items()
        if not re.search(rf"{_MEASURES}|IMPED|QUALITY|E[OMC]G", prefix.upper())
        # MISC1 and MISC2 are not C1 and C2.
        and (not prefix[-1].isalnum() or len({name[0] for name in names}) > 1)
    }
    prefix = max(counts, key=lambda p: (counts[p], "RAW" in p.upper()), default="")
    if counts.get(prefix, 0) > max(bare, 1) or (prefix and not bare and "RAW" in prefix.upper()):
        return [text.removeprefix(prefix) for text in texts]
    # An input's own number before each site, as in A1-Fp1 … B32-O2, or Channel 1 (Fp1).
    remainders = [re.sub(r"^\D*\d+[ _:.-]*[ _:.(-]([^()]+)\)?$", r"\1", text) for text in texts]
    numbered_sites = {parse_label(remainder).name for remainder in remainders if is_site(remainder)}
    if len(numbered_sites) > min(len(texts) / 2, max(bare, _FEWEST_ELECTRODES - 1)):
        return remainders
    return _without_stream_name(texts)


def _without_stream_name(texts: list[str]) -> list[str]:
    """The labels without a stream's name that most begin with: `Amp 1_E7` gives `E7`."""
    heads = Counter(
        match[1]
        for text in texts
        if (match := re.fullmatch(r"(.+[ _:.])[A-Z]{0,2}\d{1,3}", text))
        and (label := parse_label(text)).kind == "unknown"
        and not _is_electrode(label)
    )
    head, count = next(iter(heads.most_common(1)), ("", 0))
    is_shared = count >= _FEWEST_ELECTRODES and 2 * count > len(texts)
    return [text.removeprefix(head) for text in texts] if is_shared else texts


def _as_biosemi_cap(labels: Sequence[str]) -> list[Label]:
    """The labels as those of a BioSemi cap; empty where they are not."""
    names = [re.sub(r"^\d-|-(REF)?$", "", _PREFIX.sub("", label).upper()) for label in labels]
    if not is_biosemi_cap(names):
        return []
    return [Label("scalp", n) if re.fullmatch(r"[A-H]\d+", n) else parse_label(n) for n in names]


def _as_numbered_inputs(labels: Sequence[str]) -> list[Label]:
    """The labels as a device's numbered inputs; empty where they are not.

    `T1` to `T16` count inputs, though some are spelt like sites or ears.
    """
    parsed = [parse_label(label) for label in labels]
    names = [_PREFIX.sub("", label).upper() for label in labels]
    for letter in "ACFOPT":
        rows = [row for row, name in enumerate(names) if re.fullmatch(rf"{letter}\d+", name)]
        if (
            [names[row] for row in rows] == [f"{letter}{n + 1}" for n in range(len(rows))]
            and any(parsed[row].kind == "unknown" for row in rows)
            and all(x.kind in ("unknown", "other") or r in rows for r, x in enumerate(parsed))
            and 2 * len(rows) > sum(x.kind != "other" for x in parsed)
        ):
            return [
                Label("unknown", names[r][1:]) if r in rows else x for r, x in enumerate(parsed)
            ]
    return []


def _is_electrode(label: Label) -> bool:
    return bool(_ELECTRODE.fullmatch(label.name) or _NUMBERED.fullmatch(label.name))


def _electrodes(unknown: dict[int, Label], sites: list[int]) -> dict[int, Label]:
    """The unknown names that are a cap's electrodes, and not spare inputs or other columns."""
    likely, n_sites = {row: x for row, x in unknown.items() if _is_electrode(x)}, len(sites)
    if not n_sites:
        # Beside Ch1 to Ch8, a few names such as AZ or Q1 are a headset's other sensors.
        numbered = {r: x for r, x in likely.items() if _NUMBERED.fullmatch(x.name.rstrip("ABCD"))}
        if len(numbered) > 3 and len(likely) - len(numbered) < _ROUTINE_SITES:
            return numbered
        return likely if len(likely) > 1 else unknown
    likely = {row: x for row, x in likely.items() if not re.fullmatch(r"X\d+|", x.name)}
    if n_sites >= _DENSE_SITES:
        shaped = {row: x for row, x in likely.items() if _SITE_SHAPED.fullmatch(x.name)}
        return likely if len(likely) >= _ROUTINE_SITES else shaped
    # A clinic's headbox stores many unused inputs, numbered alike, after the routine sites.
    stems = {re.sub(r"\d+", "", label.name) for label in likely.values()}
    may_be_spare = n_sites >= _ROUTINE_SITES and len(stems) < 3 and stems != {"E"}
    among_sites = sum(row < sites[-1] for row in likely) >= _ROUTINE_SITES
    are_spares = may_be_spare and not among_sites
    numbers = [int(number) for x in likely.values() for number in re.findall(r"\d+", x.name)]
    if are_spares and min(numbers, default=0) > _ROUTINE_SITES:  # a cap would count from 1
        return {}
    fewest = 4 * n_sites if are_spares else n_sites
    fewest = max(fewest, _FEWEST_ELECTRODES - 1)
    return likely if len(likely) > fewest else {}


def _derivation(
    names: dict[int, str], reference: str, bipolar: bool = False, named: bool = True
) -> Derivation:
    rows: dict[str, int] = {}
    for row, name in names.items():
        rows.setdefault(name or f"Ch{row + 1}", row)
    repeated = tuple(name for name, count in Counter(names.values()).items() if name and count > 1)
    return Derivation(rows, reference, bipolar, named, repeated)
