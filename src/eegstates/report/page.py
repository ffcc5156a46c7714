"""Rendering a report into its output files: pages, figures, tables and summary."""

import base64
import hashlib
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from typing import Any

import jinja2
import pandas as pd

from eegstates.core.findings import Finding
from eegstates.core.results import FOR_EXPORT, FORMAT_VERSION, SUMMARY, Results
from eegstates.core.version import __version__
from eegstates.report.anonymous_findings import anonymous_finding
from eegstates.report.anonymous_tables import names_people
from eegstates.report.blocks import Confidential, Details, Numbered, Section, all_blocks
from eegstates.report.figures import Figure, figure_files
from eegstates.report.tables import Table
from eegstates.report.tripod import tripod_section
from eegstates.runtime.files import csv_bytes, json_bytes
from eegstates.runtime.parallel import cached_map

__all__ = [
    "Confidential",
    "Details",
    "Figure",
    "Numbered",
    "Report",
    "Section",
    "Table",
    "Title",
    "render",
]

_FOR_EXPORT_VERSION = 1
_OPEN_ROWS = 24
_OPEN_SECTIONS = 2


@dataclass(frozen=True)
class Title:
    """The method's name, and the authors of the paper that it follows."""

    name: str
    paper: str


@dataclass(frozen=True)
class Report:
    """The whole content of a method's report.

    Attributes:
        headline: The answer, in a few sentences. It also closes the run on the terminal.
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


def render(report: Report) -> Results:
    """The pages, figures, tables and summary, and the edition of the pages that may be exported."""
    figures = [block for block in all_blocks(report.sections) if isinstance(block, Figure)]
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
    shared = {"images": images, "open_rows": _OPEN_ROWS, "version": __version__}
    return page.render(**shared, **values).encode(errors="replace")


def _documents(
    report: Report, svgs: dict[str, bytes], other_files: list[str], *, is_public: bool
) -> dict[str, bytes]:
    """The pages and the summary, in full or for the public. A model brings its checklist."""
    sections = [section for section in _edition(report.sections, is_public) if section.blocks]
    if report.summary.get("models"):
        sections.append(tripod_section(sections, other_files))
    findings = map(anonymous_finding, report.findings) if is_public else report.findings
    findings = list(dict.fromkeys(findings))
    folded = [
        place >= _OPEN_SECTIONS if section.folded is None else section.folded
        for place, section in enumerate(sections)
    ]
    tables = [block for block in all_blocks(sections) if isinstance(block, Table)]
    contents = {"sections": sections, "folded": folded, "findings": findings}
    pages = {
        "report.html": filled("page.html", svgs, report=report, is_public=is_public, **contents),
        "tables.html": filled("tables.html", title=report.title.name, tables=tables),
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


def _edition(blocks: list[Any], is_public: bool) -> list[Any]:
    """The blocks with all that is confidential either unwrapped or left out."""
    kept = []
    for block in blocks:
        if isinstance(block, Confidential):
            kept += _edition(block.instead if is_public else block.blocks, is_public)
        elif isinstance(block, Section | Details):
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
    return environment
