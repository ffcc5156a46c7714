"""The Methods text to paste into a paper, with its references."""

import platform
from collections.abc import Sequence
from importlib import metadata

from eegstates import __version__
from eegstates.report.page import Numbered, Section
from eegstates.report.references import cited_works

_ALWAYS = ("numpy", "scipy", "pandas")
_LONGEST_PARAGRAPH = 900  # characters


def methods_section(
    sentences: Sequence[str], packages: Sequence[str] = (), opening: Sequence[str] = ()
) -> Section:
    """`sentences` state the real settings, after any whole paragraphs of `opening`.

    `packages` are the distributions used.
    """
    versions = [f"Python {platform.python_version()}"]
    versions += [
        f"{name} {metadata.version(name)}" for name in dict.fromkeys([*_ALWAYS, *packages])
    ]
    software = f"The analysis used eegstates {__version__} ({', '.join(versions)})."
    paragraphs = [*opening, *_paragraphs([*sentences, software])]
    references = cited_works(paragraphs)
    return Section(
        "Methods",
        [
            "This text states the settings and versions of this run, for use in a paper.",
            *paragraphs,
            *(["References", Numbered(references)] if references else []),
        ],
    )


def _paragraphs(sentences: Sequence[str]) -> list[str]:
    paragraphs: list[str] = []
    for sentence in sentences:
        if paragraphs and len(paragraphs[-1]) < _LONGEST_PARAGRAPH:
            paragraphs[-1] += f" {sentence}"
        else:
            paragraphs.append(sentence)
    return paragraphs
