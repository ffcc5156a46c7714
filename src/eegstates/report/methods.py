"""The Methods text to paste into a paper, with its references."""

import platform
from collections.abc import Sequence
from importlib import metadata
from itertools import groupby

from eegstates.core.version import __version__
from eegstates.report.page import Confidential, Numbered, Section
from eegstates.report.references import cited_works

_ALWAYS = ("numpy", "scipy", "pandas")


def methods_section(
    sentences: Sequence[str],
    packages: Sequence[str] = (),
    opening: Sequence[str] = (),
    public_opening: Sequence[str] | None = None,
) -> Section:
    """The Methods section, with the software's versions and the references.

    `sentences` state the real settings, after any whole paragraphs of `opening`.

    An empty sentence ends a paragraph. `packages` are the distributions used. An export has
    `public_opening` in place of an `opening` that may name people or dates.
    """
    versions = [f"Python {platform.python_version()}"]
    versions += [
        f"{name} {metadata.version(name)}" for name in dict.fromkeys([*_ALWAYS, *packages])
    ]
    software = f"The analysis used eegstates {__version__} ({', '.join(versions)})."
    runs = groupby([*sentences, software], key=bool)
    paragraphs = [" ".join(run) for is_text, run in runs if is_text]
    references = cited_works([*opening, *paragraphs])
    public = opening if public_opening is None else public_opening
    return Section(
        "Methods",
        [
            "This text states the settings and versions of this run, for use in a paper.",
            Confidential(list(opening), instead=list(public)),
            *paragraphs,
            *(["References", Numbered(references)] if references else []),
        ],
    )
