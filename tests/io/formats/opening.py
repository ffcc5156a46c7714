"""One file as ingestion sees it, without a cohort around it."""

from dataclasses import dataclass

import numpy as np

from eegstates.core.study import Signal
from eegstates.io.digests import digest_or_blank
from eegstates.io.formats import open_source
from eegstates.io.ingest.annotations import find_annotations
from eegstates.io.ingest.scan import Scan, scan_file


@dataclass
class Opened:
    path: object
    signal: Signal
    scan: Scan

    @property
    def notes(self):
        return " ".join(self.scan.notes)

    def holds(self, names, sfreq, expected, gaps=(), tolerance=1e-3):
        """Check the channels, the rate, the gaps and every sample, read whole and in part."""
        chosen, source = self.scan.selection, open_source(self.path, self.signal)
        assert (list(chosen.names), chosen.sfreq) == (list(names), sfreq)
        assert (chosen.samples, self.scan.gaps.tolist()) == (expected.shape[1], list(gaps))
        for start, stop in ((0, chosen.samples), (77, chosen.samples - 33)):
            values = source.read(chosen.rows, sfreq, start, stop) * np.c_[list(chosen.scales)]
            np.testing.assert_allclose(values, expected[:, start:stop], atol=tolerance, rtol=1e-6)
        return self

    def onsets(self, *words):
        """The sample and word of each annotation that answers to one of `words`."""
        found = find_annotations(str(self.path), digest_or_blank(self.path), self.signal, words)
        return [(round(each.onset * self.scan.selection.sfreq, 2), each.text) for each in found]


def opened(path, **keys):
    scan = scan_file(str(path), digest_or_blank(path), Signal(**keys), False)
    assert isinstance(scan, Scan), scan
    return Opened(path, Signal(**keys), scan)


def refusal(path, **keys):
    scan = scan_file(str(path), digest_or_blank(path), Signal(**keys), False)
    assert isinstance(scan, str), "The file was accepted."
    return scan


def frames(signal, dtype="<f4"):
    return signal.T.astype(dtype).tobytes()
