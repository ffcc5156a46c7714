"""Rendering a report into its output files: pages, figures, tables and summary."""

import base64
import hashlib
import math
import re
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cache
from itertools import accumulate
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from eegstates.core.findings import Finding
from eegstates.core.results import FOR_EXPORT, FORMAT_VERSION, SUMMARY, Results
from eegstates.core.version import __version__
from eegstates.core.words import shortened
from eegstates.report.anonymous_findings import anonymous_finding
from eegstates.report.anonymous_tables import names_people
from eegstates.report.blocks import Confidential, Details, Section, Spare, Topic, all_blocks
from eegstates.report.figures import Figure, figure_files
from eegstates.report.names import capitalised
from eegstates.report.paper import Paper, chapters, exhibits, laid_out, with_findings
from eegstates.report.provenance import current_provenance
from eegstates.report.references import cited_works
from eegstates.report.tables import Table
from eegstates.report.tripod import tripod_section
from eegstates.runtime.files import csv_bytes, json_bytes
from eegstates.runtime.parallel import cached_map, renew_workers

__all__ = [
    "Confidential",
    "Details",
    "Figure",
    "Report",
    "Section",
    "Spare",
    "Table",
    "Title",
    "Topic",
    "render",
]

_FOR_EXPORT_VERSION = 1
_MOST_OPENINGS = 8
_SHORT_WARNING = 270  # characters
# Such as sub-001, which a browser would break at its hyphen. A longer one may not fit a line.
_IDENTIFIER = re.compile(r"(?<![\w-])(?=[\w-]*\d)(?![\w-]{30})\w+(-\w+)+")


@dataclass(frozen=True)
class Title:
    """The method's name, and the authors of the paper that it follows."""

    name: str
    paper: str


@dataclass(frozen=True)
class Report:
    """The whole content of a method's report.

    Attributes:
        headline: The answer in a few sentences, for the abstract's Results and the terminal.
        sections: Those of the supplement. `paper` holds the paper's.
        tables: Written as `NAME.csv`.
        summary: Written into `summary.json`, and its numbers to MLflow. A key means the same in
            every method; what is a method's own stands under its name.
        files: Further files by relative path, such as the saved model.
    """

    title: Title
    headline: list[str]
    findings: list[Finding]
    sections: list[Section]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    simulated: bool = False
    paper: Paper = field(default_factory=Paper)


def render(report: Report) -> Results:
    """The pages, figures, tables and summary, and the edition of the pages that may be exported."""
    figures = exhibits([*report.paper.sections, *report.sections], Figure)
    figures.sort(key=lambda figure: -math.prod(figure.size))  # or the slowest might come last
    renew_workers()  # UMAP and matplotlib together would be a small study's peak of memory
    drawings = cached_map(figure_files, [(figure,) for figure in figures], "Drawing figures")
    drawn = dict(zip((figure.name for figure in figures), drawings, strict=True))
    if len(drawn) < len(figures):
        raise ValueError(f"Figure names repeat: {[figure.name for figure in figures]}")
    files = {
        **{f"{name}.csv": csv_bytes(table) for name, table in report.tables.items()},
        **{
            f"figures/{name}.{suffix}": body
            for name, by_suffix in drawn.items()
            for suffix, body in by_suffix.items()
        },
        **report.files,
    }
    svgs = {name: by_suffix["svg"] for name, by_suffix in drawn.items()}
    documents = _documents(report, svgs, list(files), is_public=False)
    public = _documents(report, svgs, list(files), is_public=True)
    for_export = {
        "format_version": _FOR_EXPORT_VERSION,
        "sha256": {name: hashlib.sha256(body).hexdigest() for name, body in files.items()},
        "documents": {name: body.decode() for name, body in public.items()},
    }
    return Results(files | {FOR_EXPORT: json_bytes(for_export)} | documents)


def filled(template: str, svgs: dict[str, bytes] | None = None, **values: Any) -> bytes:
    """A page rendered from one of `templates/`. `svgs` are its figures, by name."""
    images = {name: base64.b64encode(svg).decode() for name, svg in (svgs or {}).items()}
    page = _environment().get_template(template)
    return page.render(images=images, version=__version__, **values).encode(errors="replace")


def _word_count(page: bytes) -> int:
    """The words that a page shows, with those of its tables, captions and references."""
    return len(re.sub(r"<[^>]+>", " ", page.decode().partition("<body")[2]).split())


def _documents(
    report: Report, svgs: dict[str, bytes], other_files: list[str], *, is_public: bool
) -> dict[str, bytes]:
    """The pages and the summary, in full or for the public. A model brings its checklist."""
    findings = map(anonymous_finding, report.findings) if is_public else report.findings
    findings = list(dict.fromkeys(findings))
    title = report.paper.question or report.title.name
    shared = {"report": report, "title": title, "is_public": is_public}
    shared |= {"byline": _byline(report.title, is_public)}
    opening = {"abstract": _abstract(report), "warnings": _in_short(findings)}

    def paper_page(
        paper: list[Section], supplement: list[Section], drawn: dict[str, bytes]
    ) -> bytes:
        further: dict[Topic, dict[int, str]] = {}
        for number, section in enumerate(supplement, 1):
            further.setdefault(section.topic, {})[number] = section.title
        body = {"chapters": chapters(paper), "further": further, "references": _references(paper)}
        return filled("paper.html", drawn, **shared, **opening, **body)

    paper, supplement = laid_out(
        with_findings(_edition(report.paper.sections, is_public), findings),
        _edition(report.sections, is_public),
        lambda paper, supplement: _word_count(paper_page(paper, supplement, {})),
    )
    if report.summary.get("models"):
        supplement.append(tripod_section(paper, supplement, other_files))
    figures, tables = (_by_number(paper, supplement, kind) for kind in (Figure, Table))
    contents = {"sections": supplement, "references": _references(supplement), "figures": figures}
    in_paper = {section.topic for section in paper}
    pages = {
        "report.html": paper_page(paper, supplement, svgs),
        "supplement.html": filled("supplement.html", svgs, **shared, **contents, in_paper=in_paper),
        "tables.html": filled("tables.html", title=title, tables=tables),
    }
    summary = {
        "format_version": FORMAT_VERSION,
        "eegstates_version": __version__,
        "simulated": report.simulated,
        "headline": report.headline,
        "models": {},
        "comparisons": {},
        **report.summary,
        "findings": [asdict(finding) for finding in findings],
        "written_files": sorted([*pages, *other_files, FOR_EXPORT, SUMMARY]),
    }
    return pages | {SUMMARY: json_bytes(summary)}


def _byline(title: Title, is_public: bool) -> list[str]:
    """The facts that tell two runs apart. An export has neither the study's name nor the date."""
    method = f"{title.name}, after {title.paper}" if title.paper else title.name
    if (run := current_provenance.get()) is None:
        return [method]
    overrides = ", ".join(run.public_overrides if is_public else run.overrides)
    private = [] if is_public else [f"Study: {run.study}", date.today().isoformat()]
    return [*private, method, f"Overrides: {overrides or 'none'}"]


def _abstract(report: Report) -> dict[str, list[str]]:
    """The paragraphs under each label. Each result has its own, so that it can be found."""
    paper = report.paper
    ruled_out, not_ruled_out = (
        [f"{capitalised('; '.join(phrases))}."] if phrases else []
        for phrases in (paper.ruled_out, paper.not_ruled_out)
    )
    return {
        "Objective": [" ".join(paper.objective)],
        "Methods": [" ".join(paper.design)],
        "Results": report.headline,
        "Ruled out": ruled_out,
        "Not ruled out": not_ruled_out,
        "Conclusion": [" ".join(paper.conclusion)],
    }


def _in_short(findings: list[Finding]) -> list[str]:
    """The opening sentences of each warning, as many as fit. Limitations has them in full."""
    openings = []
    for finding in findings:
        if finding.level == "warning":
            first, *others = accumulate(re.split(r"(?<=\.)(?= [A-Z`])", finding.sentence))
            fitting = [text for text in others if len(text) <= _SHORT_WARNING]
            openings.append(fitting[-1] if fitting else shortened(first, _SHORT_WARNING))
    if (further := len(openings) - _MOST_OPENINGS) > 1:
        openings[_MOST_OPENINGS:] = [f"There are {further} more."]
    return openings


def _references(sections: list[Section]) -> list[str]:
    return cited_works(block for block in all_blocks(sections) if isinstance(block, str))


def _by_number(paper: list[Section], supplement: list[Section], kind: type) -> dict[str, Any]:
    """The figures or the tables of both pages: 1, 2, … and S1, S2, …"""
    return {
        f"{prefix}{number}": block
        for prefix, sections in (("", paper), ("S", supplement))
        for number, block in enumerate(exhibits(sections, kind), 1)
    }


def _edition(blocks: list[Any], is_public: bool) -> list[Any]:
    """The blocks with all that is confidential either unwrapped or left out."""
    kept = []
    for block in blocks:
        if isinstance(block, Confidential):
            kept += _edition(block.instead if is_public else block.blocks, is_public)
        elif isinstance(block, Section | Details | Spare):
            kept.append(replace(block, blocks=_edition(block.blocks, is_public)))
        elif not (is_public and isinstance(block, Table) and names_people(block.frame)):
            kept.append(block)
    return kept


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eegstates.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["prose"] = _prose
    environment.globals["Topic"] = Topic
    return environment


def _prose(text: str) -> Markup:
    """The text, escaped, with what stands between backticks as code and identifiers unbroken."""
    unbroken = _IDENTIFIER.sub(r'<span class="whole">\g<0></span>', str(escape(text)))
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", unbroken))
