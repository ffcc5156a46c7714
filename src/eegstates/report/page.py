"""The one page renderer: a report's parts in, every output file out."""

import base64
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from typing import Any

import jinja2
import pandas as pd

from eegstates import __version__
from eegstates.core.findings import Finding
from eegstates.core.results import FORMAT_VERSION, SUMMARY, Results
from eegstates.report.blocks import Details, Numbered, Section, all_blocks
from eegstates.report.figures import Figure, figure_files
from eegstates.report.tables import Table
from eegstates.report.tripod import tripod_section
from eegstates.runtime.files import csv_bytes, json_bytes
from eegstates.runtime.parallel import cached_map

__all__ = ["Details", "Figure", "Numbered", "Report", "Section", "Table", "Title", "render"]

_OPEN_ROWS = 24
_OPEN_SECTIONS = 2


@dataclass(frozen=True)
class Title:
    """The method's name, and the authors of the paper that it follows."""

    name: str
    paper: str


@dataclass(frozen=True)
class Report:
    """Everything that a method has to say.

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
    """The page, its figures, the tables and the summary. A model brings its checklist."""
    if report.summary.get("models"):
        written = [*report.files, *(f"{name}.csv" for name in report.tables)]
        checklist = tripod_section(report.sections, written)
        report = replace(report, sections=[*report.sections, checklist])
    figures = [block for block in all_blocks(report.sections) if isinstance(block, Figure)]
    drawings = cached_map(figure_files, [(figure,) for figure in figures], "Drawing figures")
    drawn = dict(zip((figure.name for figure in figures), drawings, strict=True))
    if len(drawn) < len(figures):
        raise ValueError(f"Figure names repeat: {[figure.name for figure in figures]}")
    tables = [block for block in all_blocks(report.sections) if isinstance(block, Table)]
    findings = list(dict.fromkeys(report.findings))
    files = {
        "report.html": _page(report, findings, drawn),
        "tables.html": filled("tables.html", title=report.title.name, tables=tables),
        **{f"{name}.csv": csv_bytes(table) for name, table in report.tables.items()},
        **{
            f"figures/{n}.{kind}": body
            for n, kinds in drawn.items()
            for kind, body in kinds.items()
        },
        **report.files,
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
        "written_files": sorted([*files, SUMMARY]),
    }
    files[SUMMARY] = json_bytes(summary)
    return Results(files)


def filled(template: str, svgs: dict[str, bytes] | None = None, **values: Any) -> bytes:
    """A page from one of `templates/`. `svgs` are the drawings of its figures, by name."""
    images = {name: base64.b64encode(svg).decode() for name, svg in (svgs or {}).items()}
    page = _environment().get_template(template)
    shared = {"images": images, "open_rows": _OPEN_ROWS, "version": __version__}
    return page.render(**shared, **values).encode(errors="replace")


def _page(report: Report, findings: list[Finding], drawn: dict[str, dict[str, bytes]]) -> bytes:
    sections = [section for section in report.sections if section.blocks]
    return filled(
        "page.html",
        {name: files["svg"] for name, files in drawn.items()},
        report=report,
        sections=sections,
        folded=[
            place >= _OPEN_SECTIONS if section.folded is None else section.folded
            for place, section in enumerate(sections)
        ],
        findings=findings,
    )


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
