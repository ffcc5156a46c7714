"""What every report's Methods have: the details in the supplement, and the software."""

import platform
from collections.abc import Sequence
from importlib import metadata
from itertools import groupby

from eegstates.core.version import __version__
from eegstates.report.blocks import Section, Topic
from eegstates.report.paper import method

_ALWAYS = ("numpy", "scipy", "pandas")


def further_methods(sentences: Sequence[str]) -> Section:
    """The supplement's section of methods. An empty sentence ends a paragraph."""
    paragraphs = [" ".join(run) for is_text, run in groupby(sentences, key=bool) if is_text]
    return Section("Further methods", paragraphs, Topic.METHODS)


def software(packages: Sequence[str]) -> Section:
    """The paper's paragraph on the versions of Python and of the distributions that were used."""
    versions = [f"Python {platform.python_version()}"]
    versions += [
        f"{name} {metadata.version(name)}" for name in dict.fromkeys([*_ALWAYS, *packages])
    ]
    return method("Software", [f"We used eegstates {__version__} ({', '.join(versions)})."])
