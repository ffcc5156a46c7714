"""What every report's Methods have: the details in the supplement, and the software."""

import platform
from collections.abc import Sequence
from importlib import metadata
from itertools import groupby

from eegstates.core.cohort import Cohort
from eegstates.core.recording import pass_band_of
from eegstates.core.version import __version__
from eegstates.core.words import joined
from eegstates.report.blocks import Section, Topic
from eegstates.report.paper import method

_ALWAYS = ("numpy", "scipy", "pandas")
RELATIVES = (
    "Relatives, and anyone who stood under several names, stayed together in splits, inner folds "
    "and any permutations of the models, and intervals allowed for them."
)


def further_methods(sentences: Sequence[str]) -> Section:
    """The supplement's section of methods. An empty sentence ends a paragraph."""
    paragraphs = [" ".join(run) for is_text, run in groupby(sentences, key=bool) if is_text]
    return Section("Further methods", paragraphs, Topic.METHODS)


def pass_band_sentences(cohort: Cohort) -> list[str]:
    """For a method that filters to the band which all recordings pass, if that band has an edge."""
    edges = zip(("below", "above"), pass_band_of(cohort.all_recordings), strict=True)
    cut = [f"{side} {hz:g} Hz" for side, hz in edges if hz]
    return [f"As not every recording passes it, no signal was kept {joined(cut)}."] if cut else []


def software(packages: Sequence[str]) -> Section:
    """The paper's paragraph on the versions of Python and of the distributions that were used."""
    versions = [f"Python {platform.python_version()}"]
    versions += [
        f"{name} {metadata.version(name)}" for name in dict.fromkeys([*_ALWAYS, *packages])
    ]
    return method("Software", [f"We used eegstates {__version__} ({', '.join(versions)})."])
