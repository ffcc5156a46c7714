"""Detection of duplicate recordings, and the choice of the copy that is used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegstates.core.findings import Code, Finding
from eegstates.core.recording import Recording
from eegstates.core.words import listing
from eegstates.io.ingest.candidates import Candidate, remaining
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.fingerprints import Fingerprint
from eegstates.io.ingest.rhythms import BITS, WORDS_A_SECOND
from eegstates.io.ingest.scan import scan_file
from eegstates.io.tables.values import natural_order
from eegstates.runtime.parallel import cached_map

_FEWEST_MATCHES = 8
_LEAST_CORRELATION = 0.9
_FEWEST_WORDS, _FEWEST_SECONDS = 4, 8
_MOST_WRONG_BITS = 0.15  # unrelated signals differ in half
_SIGNATURE_HASHES = 128
_FEWEST_SIGNATURE_MATCHES, _FEWEST_SIGNATURE_WORDS = 4, 5


@dataclass(frozen=True)
class Overlap:
    """Two recordings, by their indices in a list, and how many samples they share at least."""

    first: int
    second: int
    samples: int


def find_overlaps(fingerprints: Sequence[Fingerprint]) -> list[Overlap]:
    """The pairs of recordings that share samples, even if cropped, rescaled or re-referenced.

    It takes one sort of all hashes, so the cost grows about linearly with the number of files.
    """
    if len(fingerprints) < 2:
        return []
    hashes = np.concatenate([f.hashes for f in fingerprints])
    order = np.argsort(hashes, kind="stable")
    hashes = hashes[order]
    # Each holder of a hash is paired with the first, which is enough to link all copies.
    repeats = np.flatnonzero(hashes[1:] == hashes[:-1]) + 1
    pairs = order[np.array([np.searchsorted(hashes, hashes[repeats]), repeats])]
    files = np.searchsorted(np.cumsum([len(f.hashes) for f in fingerprints]), pairs, "right")
    samples = np.concatenate([f.samples for f in fingerprints])[pairs]
    slopes = np.concatenate([f.slopes for f in fingerprints])[pairs].astype(float)
    shared: dict[tuple[int, int], int] = {}
    for matches in _equal_columns(np.array([*files, samples[0] - samples[1]]), _FEWEST_MATCHES):
        if _same_shape(*slopes[:, matches]):
            pair = int(files[0, matches[0]]), int(files[1, matches[0]])
            shared[pair] = shared.get(pair, 0) + int(np.ptp(samples[0, matches]))
    return [Overlap(*pair, count) for pair, count in shared.items()]


def find_altered_copies(fingerprints: Sequence[Fingerprint]) -> dict[tuple[int, int], float]:
    """The seconds that two recordings share at least, also if one was filtered or resampled."""
    traces = [(file, words) for file, f in enumerate(fingerprints) for words in f.rhythms]
    if len(fingerprints) < 2 or not traces:
        return {}
    starts = np.cumsum([0, *(len(words) for _, words in traces)])
    words = np.concatenate([words for _, words in traces])
    # With its place in the lower half of each key, one plain sort puts equal words in order.
    keys = np.sort(
        words.astype(np.uint64) << np.uint64(32) | np.arange(len(words), dtype=np.uint64)
    )
    ordered, places = keys >> np.uint64(32), keys.astype(np.uint32).astype(np.int64)
    repeats = np.flatnonzero(ordered[1:] == ordered[:-1]) + 1
    pairs = places[np.array([np.searchsorted(ordered, ordered[repeats]), repeats])]
    owners = np.searchsorted(starts, pairs, "right") - 1
    files = np.array([file for file, _ in traces])[owners]
    pairs, owners, files = (a[:, files[0] != files[1]] for a in (pairs, owners, files))
    shared: dict[tuple[int, int], float] = {}
    for matches in _equal_columns(np.array([*owners, pairs[1] - pairs[0]]), _FEWEST_WORDS):
        first, last = pairs[0, matches].min(), pairs[0, matches].max() + 1
        shift = pairs[1, matches[0]] - pairs[0, matches[0]]
        one, other = words[first:last], words[first + shift : last + shift]
        # A calibration wave, which many files share, repeats a few words.
        is_varied = len(np.unique(one)) > max(len(one) / 2, _FEWEST_SECONDS * WORDS_A_SECOND / 2)
        wrong_bits = np.bitwise_count(one ^ other).mean() / BITS
        if (
            is_varied
            and len(one) >= _FEWEST_SECONDS * WORDS_A_SECOND
            and wrong_bits < _MOST_WRONG_BITS
        ):
            pair = int(files[0, matches[0]]), int(files[1, matches[0]])
            shared[pair] = max(shared.get(pair, 0), len(one) / WORDS_A_SECOND)
    return shared


def _equal_columns(votes: np.ndarray, fewest: int) -> list[np.ndarray]:
    """The indices of each set of at least `fewest` equal columns."""
    order = np.lexsort(votes[::-1])
    edges = np.flatnonzero(np.diff(votes[:, order], prepend=-1, append=-1).any(axis=0))
    return [order[edges[n] : edges[n + 1]] for n in np.flatnonzero(np.diff(edges) >= fewest)]


def _same_shape(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether the slopes at two recordings' matching landmarks are rank-correlated.

    A stimulus artefact can put landmarks in the same places, but the signal between them differs.

    The sign is left aside, as each pair of channels may be the other way round.
    """
    sizes = np.abs(np.nan_to_num([one, other], posinf=0, neginf=0))
    if not np.ptp(sizes, axis=1).all():
        return False
    ranks = np.argsort(np.argsort(sizes, axis=1, kind="stable"), axis=1)
    return bool(np.asarray(np.corrcoef(ranks))[0, 1] > _LEAST_CORRELATION)


def resolve_duplicates(
    candidates: list[Candidate],
    entries: list[Entry],
    labels: Mapping[str, float],
    anonymous_notes: bool = False,
) -> list[Finding]:
    """Keep one copy of each signal, under one person; none where the people's labels conflict."""
    candidates = sorted(candidates, key=lambda c: natural_order(c.entry.subject))
    pairs = _duplicate_pairs(candidates)
    for pair in pairs:
        for one, other in (pair, pair[::-1]):
            whose = "this" if one.entry.subject == other.entry.subject else "another"
            copy = f"a further file of {whose} person" if anonymous_notes else other.entry.file
            one.entry.notes.append(f"Holds the same signal as {copy}.")
    cases = []
    usable = {candidate.entry.subject for candidate in candidates if not candidate.entry.reason}
    differing = "groups" if set(labels.values()) <= {0, 1} else "outcomes"
    files_of: dict[str, list[Entry]] = {}
    for entry in entries:
        files_of.setdefault(entry.subject, []).append(entry)
    for people in connected_components(
        [(one.entry.subject, other.entry.subject) for one, other in pairs]
    ):
        conflict = len({labels.get(name) for name in people}) > 1
        kept = None if conflict else next((name for name in people if name in usable), None)
        outcome = f"their {differing} differ, so none" if conflict else f"only {kept or 'one'}"
        outcome += " is used"
        names = " and ".join(people) if len(people) < 7 else listing(people)
        cases.append(f"{names} share a recording ({outcome})")
        for place, name in enumerate(people):
            others = listing(people[:place] + people[place + 1 :])
            partners = "another person" if anonymous_notes else f"{others}; {outcome}"
            for entry in files_of[name] if name != kept else ():
                entry.exclude("duplicates", f"A duplicate: shares a recording with {partners}.")
    for one, other in pairs:
        if one.entry.subject == other.entry.subject:
            cases.append(f"{one.entry.file} and {other.entry.file} are one recording (used once)")
    within_person = [pair for pair in pairs if pair[0].entry.subject == pair[1].entry.subject]
    _keep_one_copy(within_person, anonymous_notes)
    sentence = f"Some files hold the same signal: {listing(cases, 10)}. Check how they were named."
    return [Finding(Code.DUPLICATE_RECORDINGS, sentence)] if cases else []


def _duplicate_pairs(candidates: list[Candidate]) -> list[tuple[Candidate, Candidate]]:
    first_with: dict[tuple, int] = {}
    pairs = {
        (first, index)
        for index, c in enumerate(candidates)
        if (first := first_with.setdefault((c.digest, c.entry.signal.variable), index)) != index
    }
    fingerprints = [candidate.scan.fingerprint for candidate in candidates]
    selections = [candidate.scan.selection for candidate in candidates]
    shared = find_altered_copies(fingerprints)
    for overlap in find_overlaps(fingerprints):
        pair, seconds = (
            (overlap.first, overlap.second),
            overlap.samples / selections[overlap.first].sfreq,
        )
        shared[pair] = max(shared.get(pair, 0), seconds)
    for pair, seconds in shared.items():
        shorter = min(selections[index].samples / selections[index].sfreq for index in pair)
        # Successive parts of one session may overlap a little.
        if len({candidates[index].entry.subject for index in pair}) > 1 or 4 * seconds > shorter:
            pairs.add(pair)
    return [(candidates[first], candidates[second]) for first, second in sorted(pairs)]


def connected_components(pairs: list[tuple[str, str]]) -> list[list[str]]:
    """The connected components of two or more names, in the graph whose edges are the pairs."""
    components: dict[str, set[str]] = {}
    for one, other in pairs:
        small, large = sorted((components.setdefault(n, {n}) for n in (one, other)), key=len)
        if small is not large:
            large |= small
            components |= dict.fromkeys(small, large)
    distinct = {id(component): component for component in components.values() if len(component) > 1}
    return sorted(sorted(component, key=natural_order) for component in distinct.values())


def _keep_one_copy(pairs: list[tuple[Candidate, Candidate]], anonymous_notes: bool) -> None:
    """Exclude all of one person's copies but the longest that is usable."""
    files = list({id(candidate): candidate for pair in pairs for candidate in pair}.values())
    places = {id(candidate): str(place) for place, candidate in enumerate(files)}
    for component in connected_components(
        [(places[id(one)], places[id(other)]) for one, other in pairs]
    ):
        copies = remaining([files[int(place)] for place in component])
        for candidate in copies:
            if candidate is not (kept := max(copies, key=lambda c: c.seconds)):
                copy = "another copy" if anonymous_notes else kept.entry.file
                candidate.entry.exclude("duplicates", f"A duplicate; {copy} is used.")


def signatures(recordings: Sequence[Recording]) -> list[list[int]]:
    """A few integers per recording, from which no signal can be rebuilt, to keep in a model."""
    return [
        [*f.hashes[:_SIGNATURE_HASHES].tolist(), *_word_hashes(f)[:_SIGNATURE_HASHES].tolist()]
        for f in _fingerprints(recordings)
    ]


def seen_before(
    recordings: Sequence[Recording], training_signatures: Sequence[Sequence[int]]
) -> list[bool]:
    """For each recording, whether it holds the signal behind one of the training signatures.

    The signatures of older models have no words, and so find no filtered or resampled copy.
    """
    hashes = np.array([value for signature in training_signatures for value in signature], np.int64)
    owners = np.repeat(
        np.arange(len(training_signatures)), [len(signature) for signature in training_signatures]
    )

    order = hashes.argsort()
    hashes, owners = hashes[order], owners[order]

    def most_shared(of_recording: np.ndarray) -> int:
        first, last = (np.searchsorted(hashes, of_recording, side) for side in ("left", "right"))
        holders = [
            owners[a:b] for a, b in zip(first[first < last], last[first < last], strict=True)
        ]
        return int(np.bincount(np.concatenate([owners[:0], *holders]), minlength=1).max())

    return [
        most_shared(f.hashes) >= _FEWEST_SIGNATURE_MATCHES
        or most_shared(_word_hashes(f)) >= _FEWEST_SIGNATURE_WORDS
        for f in _fingerprints(recordings)
    ]


def _word_hashes(fingerprint: Fingerprint) -> np.ndarray:
    """Hashes of the fingerprint's rhythm words, sorted, and larger than any landmark's hash."""
    words = np.concatenate([np.empty(0, np.uint32), *fingerprint.rhythms])
    return np.unique(words * np.uint32(0x9E3779B1)).astype(np.int64) | 1 << 60


def _fingerprints(recordings: Sequence[Recording]) -> list[Fingerprint]:
    jobs = [(r.path, r.digest, r.reading["signal"], r.reading["own_unit"]) for r in recordings]
    none = Fingerprint(empty := np.array([], np.int64), empty, empty)
    scans = cached_map(scan_file, jobs, "Checking recordings")
    return [none if isinstance(scan, str) else scan.fingerprint for scan in scans]
