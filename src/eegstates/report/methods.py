"""A methods paragraph to paste into a paper."""

import platform
from collections.abc import Sequence
from importlib import metadata

from eegstates import __version__
from eegstates.report.page import Section

_ALWAYS = ("numpy", "scipy", "pandas")


def methods_section(sentences: Sequence[str], packages: Sequence[str] = ()) -> Section:
    """`sentences` state the real settings. `packages` are the distributions used."""
    versions = [f"Python {platform.python_version()}"]
    versions += [
        f"{name} {metadata.version(name)}" for name in dict.fromkeys([*_ALWAYS, *packages])
    ]
    software = f"The analysis used eegstates {__version__} ({', '.join(versions)})."
    return Section(
        "Methods",
        [
            "This paragraph states the settings and versions of this run, for use in a paper.",
            " ".join([*sentences, software]),
        ],
    )
