"""Seeded property tests: any input gives a result or a clear error."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.io.digests import digest_or_blank
from eegstates.io.formats.matrices import load_matrix
from eegstates.io.ingest.patterns import Pattern
from eegstates.io.ingest.scan import scan_file
from eegstates.io.init.guessing import guess_pattern
from eegstates.io.labels import derive
from eegstates.io.tables.quantities import parse_months
from eegstates.io.tables.reading import find_column, read_table
from eegstates.io.tables.values import (
    natural_order,
    parse_dates,
    parse_numbers,
    subject_key,
)
from eegstates.io.units import microvolts_per
from eegstates.signal import intervals
from tests.io.made_up import SITES, eeg, write_edf

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def texts(*pieces, most=8):
    """Mixtures of meaningful pieces and arbitrary characters."""
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=most).map("".join)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "file"


@seeded
@given(st.lists(texts("Fp1", "T3", "T7", "A1", "EEG ", "-", "REF", "E1", "(uV)", ".", most=4)))
def test_labels(labels):
    rows = list(derive(labels).rows.values())
    assert len(set(rows)) == len(rows) and set(rows) <= set(range(len(labels)))
    assert all(microvolts_per(label) is None or microvolts_per(label) > 0 for label in labels)


@seeded
@given(
    texts("subject", "1", "2.5", ",", ";", "\t", "\n", "\n", "\r", '"', " ", "sep=", "#", most=30),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_tables_and_matrices(scratch, text, encoding):
    scratch.write_bytes(text.encode(encoding, "replace"))
    with suppress(EegstatesError):
        table = read_table(scratch)
        assert table.columns.is_unique and not table.isna().any(axis=None)
        find_column(table, "subject")
    with suppress(EegstatesError):
        assert load_matrix(scratch).values.ndim == 2


@seeded
@given(
    texts("time", "C3", "Event", "%OpenBCI", "labels:", "fs=0", "fs=250", ",", ",", " ", "\n"),
    st.lists(texts("1", "0", "(2)", "3-", "1e30", "inf", "10:00:01", "/a", ",", ","), max_size=4),
)
def test_text_recordings(scratch, title, rows):
    scratch.write_text("\n".join([title, *rows * 20]), errors="replace")
    scan = scan_file(str(scratch), digest_or_blank(scratch), Signal(sfreq=100), False)
    assert not isinstance(scan, str) or "not supported" not in scan


@seeded
@given(
    st.lists(texts("1", "12", "2024", "000", ".", ",", "/", "-", "e", "Mar", " ", "²"), max_size=3)
)
def test_values(cells):
    sorted(map(subject_key, cells), key=natural_order)
    for parse in (parse_numbers, parse_dates, parse_months):
        with suppress(EegstatesError):
            assert len(parse(cells, "x")) == len(cells)


@seeded
@given(texts("{subject}", "{a}", "{", "}", "*", "**/", "_", "/"), texts("S1", "a", "_", " ", "/"))
def test_patterns(pattern, name):
    with suppress(EegstatesError):
        fields = Pattern.of(pattern).match(name)
        assert fields is None or (fields["subject"] and "/" not in "".join(fields.values()))


def test_a_pattern_of_many_fields_does_not_hang_on_a_long_name():
    pattern = Pattern.of("".join(f"{{f{n}}}_" for n in range(30)) + "{subject}.edf")
    assert pattern.match("a_" * 120 + ".bdf") is None


@seeded
@given(st.lists(texts("HC", "1", "02", "EC", "_", " ", "a/", "{", "*"), min_size=1, max_size=5))
def test_any_file_names_give_a_valid_pattern(stems):
    assert Pattern.of(guess_pattern([f"x{stem}.edf" for stem in stems], []))


FIELDS = st.sampled_from(
    [b"0", b"-1", b"1e9", b"99999999", b"1e-9", b"nan", b"inf", b" " * 8, b"0.5"]
)
# Where each numeric field of a header with four signals begins.
PLACES = st.sampled_from([0, 184, 192, 236, 244, 252, *range(672, 800, 8), *range(1120, 1152, 8)])


@pytest.fixture(scope="module")
def sound_edf(scratch):
    return write_edf(scratch, eeg(0, 4, 3), SITES[:3], annotations=[(1, 1, "BAD")]).read_bytes()


@settings(seeded, max_examples=400)
@given(
    st.lists(
        st.tuples(PLACES, FIELDS) | st.tuples(st.integers(0, 4400), st.binary(max_size=8)),
        max_size=3,
    ),
    st.integers(0, 9000),
)
def test_edf_headers(scratch, sound_edf, edits, length):
    raw = bytearray(sound_edf)
    for place, content in edits:
        raw[place : place + len(content)] = content
    scratch.write_bytes(raw[:length])
    scan = scan_file(str(scratch), digest_or_blank(scratch), Signal(), False)
    if isinstance(scan, str):
        assert "not supported" not in scan  # the message of an unforeseen exception
    else:
        assert scan.selection.samples <= len(raw)


@seeded
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 9))))
def test_intervals_agree_with_masks(pairs):
    mask = np.ones(40, bool)
    for start, length in pairs:
        mask[start : start + length] = False
    cuts = intervals.union([(start, start + length) for start, length in pairs])
    kept = [sample for part in intervals.between(cuts, 5, 35) for sample in range(*part)]
    assert kept == [sample for sample in range(5, 35) if mask[sample]]
