"""The form of every report: a paper within a journal's limits, and its supplement."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from eegstates.core.findings import Finding
from eegstates.report.blocks import Section, Spare, Topic, all_blocks
from eegstates.report.figures import Figure
from eegstates.report.tables import Table

MOST_WORDS, MOST_FIGURES, MOST_TABLES = 3500, 7, 4
ESSENTIAL = 9  # the priority of what leaves the paper only if it is too long by itself
_LIMITATIONS = "Limitations"


@dataclass(frozen=True)
class Paper:
    """What an analysis adds to the paper. The abstract's Results are the report's `headline`.

    Attributes:
        question: The title. Of joined papers, the first that has one counts.
        objective, design, conclusion: The abstract's sentences.
        ruled_out, not_ruled_out: Other explanations of the result, as phrases for the abstract.
        sections: Those of Methods, Results and Limitations, which their topics tell apart.
    """

    question: str = ""
    objective: list[str] = field(default_factory=list)
    design: list[str] = field(default_factory=list)
    ruled_out: list[str] = field(default_factory=list)
    not_ruled_out: list[str] = field(default_factory=list)
    conclusion: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    def __add__(self, later: "Paper") -> "Paper":
        joined = {name: value + getattr(later, name) for name, value in vars(self).items()}
        return replace(Paper(**joined), question=self.question or later.question)


def method(title: str, sentences: Iterable[str]) -> Section:
    """A paragraph of the paper's Methods."""
    return Section(title, [" ".join(sentences)], Topic.METHODS)


def limitation(*sentences: str) -> Section:
    """A paragraph of the paper's Limitations, where it follows the warnings."""
    return Section(_LIMITATIONS, [" ".join(sentences)], Topic.LIMITATIONS)


def with_findings(sections: Sequence[Section], findings: Sequence[Finding]) -> list[Section]:
    """The paper's sections, with the warnings at the start of Limitations and the notes last."""
    warnings = [Spare([f], ESSENTIAL) for f in findings if f.level == "warning"]
    notes = [Spare([f], -1) for f in findings if f.level != "warning"]
    first, last = (Section(_LIMITATIONS, held, Topic.LIMITATIONS) for held in (warnings, notes))
    return [first, *sections, last]


def laid_out(
    paper: Sequence[Section],
    supplement: Sequence[Section],
    words: Callable[[list[Section], list[Section]], int],
) -> tuple[list[Section], list[Section]]:
    """The sections of both pages, with as many spare blocks in the paper as its limits allow.

    `words(paper, supplement)` counts the words of the paper's whole page.
    """
    paper = [_run_in(section) for section in merged(paper)]
    spares = [block for section in paper for block in section.blocks if isinstance(block, Spare)]

    def pages(kept: list[Spare]) -> tuple[list[Section], list[Section]]:
        halves = [_divided(section, kept) for section in paper]
        staying, moving = ([pair[side] for pair in halves] for side in (0, 1))
        return _with_citations(merged(staying)), merged([*moving, *supplement])

    kept: list[Spare] = []
    for spare in sorted(spares, key=lambda block: -block.priority):
        attempt = pages([*kept, spare])
        figures, tables = (len(exhibits(attempt[0], kind)) for kind in (Figure, Table))
        if figures <= MOST_FIGURES and tables <= MOST_TABLES and words(*attempt) <= MOST_WORDS:
            kept.append(spare)
    return pages(kept)


def merged(sections: Iterable[Section]) -> list[Section]:
    """One section for each topic and title that has blocks, in the order of the topics."""
    blocks: dict[tuple[Topic, str], list[Any]] = {}
    for section in sorted(sections, key=lambda section: section.topic):
        blocks.setdefault((section.topic, section.title), []).extend(filter(None, section.blocks))
    return [Section(title, held, topic) for (topic, title), held in blocks.items() if held]


def chapters(paper: Sequence[Section]) -> dict[str, list[Section]]:
    """The paper's sections under Methods, Results and Limitations."""
    names = {Topic.METHODS: "Methods", Topic.LIMITATIONS: _LIMITATIONS}
    by_chapter = groupby(paper, lambda section: names.get(section.topic, "Results"))
    return {name: list(sections) for name, sections in by_chapter}


def exhibits(sections: Iterable[Section], kind: type) -> list[Any]:
    """The figures or the tables, in the order of their numbers."""
    return [block for block in all_blocks(sections) if isinstance(block, kind)]


def _run_in(section: Section) -> Section:
    """The texts under one heading of the Methods become one paragraph."""
    is_text = section.topic == Topic.METHODS and all(isinstance(b, str) for b in section.blocks)
    return replace(section, blocks=[" ".join(section.blocks)]) if is_text else section


def _divided(section: Section, kept: list[Spare]) -> tuple[Section, Section]:
    """What stays of a section in the paper, and what moves to the supplement."""
    staying: list[Any] = []
    moving: list[Any] = []
    for block in section.blocks:
        if not isinstance(block, Spare):
            staying.append(block)
        else:
            (staying if any(block is spare for spare in kept) else moving).extend(block.blocks)
    return replace(section, blocks=staying), replace(section, blocks=moving)


def _with_citations(sections: list[Section]) -> list[Section]:
    """Each paragraph ends by citing the figures and tables that directly follow it."""
    labels = {
        id(block): f"{kind.__name__} {number}"
        for kind in (Figure, Table)
        for number, block in enumerate(exhibits(sections, kind), 1)
    }

    def citing(section: Section) -> Section:
        blocks: list[Any] = []
        following: list[str] = []
        for block in reversed(section.blocks):
            cites = following and isinstance(block, str)
            blocks.append(
                f"{block.removesuffix('.')} ({', '.join(following)})." if cites else block
            )
            following = [labels[id(block)], *following] if id(block) in labels else []
        return replace(section, blocks=blocks[::-1])

    return [citing(section) for section in sections]
