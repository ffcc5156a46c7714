"""The output of `predict --report`: a page for each person, and `deviations.csv`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.words import NO_VALUE, listing, with_minus
from eegstates.evaluation.markers import person
from eegstates.evaluation.markers.norms import StudyNorms, ages_of, spectrum_frequencies
from eegstates.markers.catalogue import describe, main_markers
from eegstates.markers.cohort import CohortMarkers, measure_markers
from eegstates.markers.regions import has_posterior
from eegstates.model.saved import SavedModel
from eegstates.report import style
from eegstates.report.figures import Figure, figure_svg
from eegstates.report.markers.figures import draw_maps
from eegstates.report.names import capitalised, condition_name
from eegstates.report.page import Table, filled
from eegstates.report.person import figures, words
from eegstates.report.scalp import NOSE_UP
from eegstates.runtime.parallel import parallel_map
from eegstates.signal.positions import channel_positions

_MAP_LIMIT = 4.0
_LOUD_SHARE = 0.25  # of the windows; more is worth a warning


@dataclass(frozen=True)
class _NewPeople:
    """The data that all pages of one call share. `standings` follow the rows of `markers`."""

    norms: StudyNorms
    cohort: Cohort
    markers: CohortMarkers
    ages: np.ndarray
    standings: list[person.Standing]


def person_pages(
    model: SavedModel, cohort: Cohort, table: pd.DataFrame, cautions: Sequence[str]
) -> tuple[dict[str, bytes], pd.DataFrame]:
    """Each subject's page, and the table of deviations.

    A page shows the person's last visit, and the course up to it.

    Args:
        cohort: The new people, on the model's channels and conditions.
        table: By `subject` and `session`: the columns of scores, and a `note`.
        cautions: The model's validated accuracy, and its warnings.
    """
    if (norms := model.norms) is None:
        raise EegstatesError(
            "This model holds no norms, which a person's page needs: an earlier eegstates saved "
            "it. Run its study again, or leave out --report."
        )
    markers, ages = measure_markers(cohort, model.recipe.spectral), ages_of(cohort)
    people = _NewPeople(norms, cohort, markers, ages, person.standings(norms, markers, ages))
    scored = cohort.visits[["subject", "session"]].reset_index(drop=True).merge(table, how="left")
    pages = [
        _contents(people, visits, cautions) for _, visits in scored.groupby("subject", sort=False)
    ]
    written = parallel_map(_page, [(page,) for page in pages], "Writing pages")
    deviations = person.deviations_table(markers, people.standings)
    return dict(zip(scored["subject"].unique(), written, strict=True)), deviations


def _page(contents: dict[str, Any]) -> bytes:
    drawn = {b.name: figure_svg(b) for b in contents["blocks"] if isinstance(b, Figure)}
    return filled("person.html", drawn, **contents)


def _contents(people: _NewPeople, scored: pd.DataFrame, cautions: Sequence[str]) -> dict[str, Any]:
    """The values for the template of one person's page. `scored` has a row for each visit."""
    norms, last, age = people.norms, scored.iloc[-1], people.ages[scored.index[-1]]
    rows = people.markers.rows[people.markers.rows["visit"] == scored.index[-1]]
    has_conditions = len(people.cohort.conditions) > 1
    titles = [
        capitalised(condition_name(name)) if has_conditions else "" for name in rows["condition"]
    ]
    standings = dict(zip(titles, (people.standings[row] for row in rows.index), strict=True))
    ends = _score_and_range(norms, scored)
    course = person.course(norms, people.markers, last["subject"], scored)
    facts = [
        f"Visit {last['session']}" if last["session"] else "",
        f"Age {age:g}" if age >= 0 else "",
    ]
    warnings = [*words.age_cautions(norms, age), *filter(None, [last["note"]])]
    if (people.markers.quality["loud_share"][rows.index] > _LOUD_SHARE).any():
        warnings.append("The recording has many artefacts, which can pass for slowing.")
    return {
        "name": last["subject"],
        "facts": [fact for fact in facts if fact],
        "answer": [
            words.score_sentence(norms, last, ends),
            words.markers_sentence(norms, list(standings.values()), age),
            *([words.change_sentence(norms, course)] if len(course) else []),
        ],
        "no_diagnosis": words.NO_DIAGNOSIS,
        "warnings": warnings,
        "blocks": [
            *_standing_blocks(people, standings, ends),
            *_course_figure(norms, course, has_conditions, scored["session"].tolist()),
        ],
        "quality": _quality(people, rows, last),
        "cautions": cautions,
    }


def _score_and_range(norms: StudyNorms, scored: pd.DataFrame) -> np.ndarray:
    """The last visit's score, and the two ends of its range."""
    outcome = person.outcome_of(norms)
    if outcome.is_quantity:
        return scored[["score", "score_low", "score_high"]].to_numpy(dtype=float)[-1]
    return words.unscaled_scores(outcome, person.score_range(norms, scored)[-1])


def _standing_blocks(
    people: _NewPeople, standings: dict[str, person.Standing], ends: np.ndarray
) -> list[Any]:
    """The figures and the table that compare the last visit with the norm."""
    if not standings:
        return []
    return [
        _standing_figure(people, standings, ends),
        *_maps_figure(people.markers, standings),
        _markers_table(people.norms, standings),
    ]


def _standing_figure(
    people: _NewPeople, standings: dict[str, person.Standing], ends: np.ndarray
) -> Figure:
    scores, outcome = people.norms.scores, person.outcome_of(people.norms)
    spans = scores.mean + person.Z_LIMIT * scores.spread * np.array([[0], [-1], [1]])
    groups = pd.DataFrame(words.unscaled_scores(outcome, spans).T, None, ["middle", "low", "high"])
    hz, columns = spectrum_frequencies(people.markers), ["power", "usual", "low", "high"]
    data = pd.concat(
        pd.DataFrame(standing.spectrum.T, columns=columns).assign(hz=hz, title=title)
        for title, standing in standings.items()
    )
    where = " at the back of the head" if has_posterior(people.markers.channels) else ""
    caption = (
        "(A) The score with its range, and the span of about 95% of the study's held-out scores in "
        f"each group. Beside it, the spectrum{where}"
        + (", over the normal band in grey." if data["usual"].count() else ".")
    )
    label = outcome.score_label
    options = {"groups": groups.assign(name=scores.groups), "score": ends.tolist(), "label": label}
    return Figure("standing", caption, figures.draw_standing, data, (style.WIDE, 1.9), options)


def _maps_figure(markers: CohortMarkers, standings: dict[str, person.Standing]) -> list[Figure]:
    """Topographic maps of relative power as z-scores, where there is a norm for them."""
    z_maps = {
        title: standing.maps
        for title, standing in standings.items()
        if np.isfinite(standing.maps).any()
    }
    places = channel_positions(markers.channels)
    if not z_maps or np.isnan(places).all():
        return []
    keys = pd.MultiIndex.from_product([list(z_maps), list(markers.bands), markers.channels])
    z = np.ravel(list(z_maps.values()))
    data = keys.to_frame(index=False, name=["row", "band", "channel"])
    data = data.assign(value=z, marked=np.abs(z) > person.Z_LIMIT)
    caption = (
        "Relative power against the norm: red is more and blue less. Rings mark channels outside "
        f"the normal range, as 1 in 20 are by chance. {NOSE_UP}"
    )
    options = {"places": places, "unit": "z", "limit": _MAP_LIMIT}
    size = (style.WIDE, 0.25 + 1.05 * len(z_maps))
    return [Figure("maps", caption, draw_maps, data, size, options, letters=False)]


def _markers_table(norms: StudyNorms, standings: dict[str, person.Standing]) -> Table:
    tables = [standing.markers.set_index("marker") for standing in standings.values()]
    rows = [
        [
            describe(name).title,
            *(cell for table in tables for cell in _cells(name, table.loc[name])),
        ]
        for name in main_markers(norms.markers)
        if any(np.isfinite(table.loc[name, ["value", "low"]]).any() for table in tables)
    ]
    headings = [cell for title in standings for cell in (title or "Value", "Normal range", "z")]
    caption = (
        "The main markers. The normal range holds 95% of people like the controls, allowing for "
        "how few these are. An arrow marks z beyond ±1.96. deviations.csv lists every marker."
    )
    return Table(caption, pd.DataFrame(rows, columns=["Marker", *headings]))


def _cells(name: str, marker: Any) -> list[str]:
    """A marker's value, normal range and z-score, as text."""
    show, z = describe(name).number, marker["z"]
    arrow = "" if abs(z) <= person.Z_LIMIT else " ↑" if z > 0 else " ↓"
    return [
        NO_VALUE if np.isnan(marker["value"]) else show(marker["value"]),
        NO_VALUE if np.isnan(marker["low"]) else f"{show(marker['low'])} to {show(marker['high'])}",
        NO_VALUE if np.isnan(z) else with_minus(f"{round(z, 1) + 0:.1f}") + arrow,
    ]


def _course_figure(
    norms: StudyNorms, course: pd.DataFrame, has_conditions: bool, sessions: list[str]
) -> list[Figure]:
    """The figure of the score and main markers over visits, if there are several."""
    if course.empty:
        return []
    outcome, pieces, scaled = person.outcome_of(norms), [], ["value", "low", "high"]
    for (name, condition), series in course.groupby(["measure", "condition"], sort=False):
        title = words.measure_title(outcome, str(name), str(condition), has_conditions)
        piece = series.assign(title=title, visit=series["session"].map(sessions.index) + 1)
        values = series[scaled].to_numpy(dtype=float)
        is_score = name == person.SCORE
        piece[scaled] = (
            words.unscaled_scores(outcome, values)
            if is_score
            else describe(str(name)).unscaled(values)
        )
        pieces.append(piece)
    caption, size = words.course_caption(norms, sessions), figures.COURSE_SIZE
    return [Figure("course", caption, figures.draw_course, pd.concat(pieces), size, letters=False)]


def _quality(people: _NewPeople, rows: pd.DataFrame, last: pd.Series) -> str:
    """Sentences on the signal quality of the last visit, with the notes on its files."""
    recordings = people.cohort.recordings[int(str(last.name))]
    account = people.cohort.account.query("status == 'used'")
    account = account[
        (account["subject"] == last["subject"]) & (account["session"] == last["session"])
    ]
    filled_in = listing(
        dict.fromkeys(name for recording in recordings for name in recording.interpolated)
    )
    loud = people.markers.quality["loud_share"][rows.index]
    facts = [
        f"{sum(recording.seconds for recording in recordings):.0f} s of usable signal",
        f"an amplitude of {account['amplitude_uv'].median():.0f} µV",
        *([f"loud artefacts in {loud.mean():.0%} of the windows"] if len(loud) else []),
        f"interpolated channels: {filled_in}" if filled_in else "no channel interpolated",
    ]
    return " ".join([f"{'; '.join(facts)}.", *filter(None, account["note"].unique())])
