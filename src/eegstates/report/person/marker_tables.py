"""Every marker of one visit, in two small tables."""

from typing import NamedTuple

import numpy as np

from eegstates.core.words import NO_VALUE, with_minus
from eegstates.evaluation.markers.person import Z_LIMIT, Standing
from eegstates.markers.catalogue import describe
from eegstates.markers.regions import REGIONS
from eegstates.report.names import condition_name


class MarkerTable(NamedTuple):
    """Rows of text under `headings`. A cell that holds an arrow lies outside the normal range."""

    caption: str
    headings: list[str]
    rows: list[list[str]]


def marker_tables(standings: dict[str, Standing], has_conditions: bool) -> list[MarkerTable]:
    """The values in the first of the conditions, and the z-scores in all of them."""
    if not standings:
        return []
    names = list(map(condition_name, standings))
    by_condition = [s.markers.set_index("marker").to_dict("index") for s in standings.values()]
    main = by_condition[0]

    def z_scores(marker: str) -> str:
        scores = [rows[marker]["z"] for rows in by_condition if marker in rows]
        return " / ".join(map(_z_text, scores)) or NO_VALUE

    has_norm = any(np.isfinite(standing.markers["z"]).any() for standing in standings.values())
    places = [region for region in REGIONS if any(name.endswith(region) for name in main)]
    powers = [
        name
        for name in main
        if name.startswith(("relative", "absolute")) and not name.endswith((*REGIONS, "posterior"))
    ]
    regional = {f"{power}_{place}" for power in powers for place in places}
    others = [
        name
        for name in main
        if name not in regional | {*powers}
        and any(np.isfinite(rows[name]["value"]) for rows in by_condition)
    ]
    headings = ["Value", "Normal range", "z"] if has_norm else ["Value"]

    def cells(marker: str) -> list[str]:
        show, row = describe(marker).number, main[marker]
        value = NO_VALUE if np.isnan(row["value"]) else show(row["value"])
        span = NO_VALUE if np.isnan(row["low"]) else f"{show(row['low'])} to {show(row['high'])}"
        return [describe(marker).title, value, span, z_scores(marker)][: 1 + len(headings)]

    caption = f"Markers ({names[0]})." if has_conditions else "Markers."
    if not has_norm:
        return [
            MarkerTable(caption, ["Marker", *headings], [*map(cells, n)]) for n in (others, powers)
        ]
    caption += " The normal range holds 95% of healthy people, so a few arrows are usual."
    by_region = "Band power, and its z by region."
    by_region += f" Each z is for {' / '.join(names)}." if len(names) > 1 else ""
    rows = [
        [cells(p)[0].replace(" power", ""), *cells(p)[1:], *(z_scores(f"{p}_{r}") for r in places)]
        for p in powers
    ]
    return [
        MarkerTable(caption, ["Marker", *headings], [*map(cells, others)]),
        MarkerTable(by_region, ["Power", *headings, *map(str.capitalize, places)], rows),
    ]


def _z_text(z: float) -> str:
    if np.isnan(z):
        return NO_VALUE
    arrow = "" if abs(z) <= Z_LIMIT else "↑" if z > 0 else "↓"
    return with_minus(f"{round(z, 1) + 0:.1f}") + arrow
