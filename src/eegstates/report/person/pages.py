"""The output of `predict --report`: a page for each person, and the tables beside them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.words import shortened
from eegstates.evaluation.markers import person
from eegstates.evaluation.markers.norms import StudyNorms, ages_of, spectrum_frequencies
from eegstates.evaluation.markers.reading import Reading, Visit, read_visit, suits_age, visits_of
from eegstates.markers.catalogue import describe
from eegstates.markers.cohort import CohortMarkers, measure_markers
from eegstates.markers.regions import has_posterior
from eegstates.model.saved import SavedModel
from eegstates.report.figures import Figure, figure_svg
from eegstates.report.names import capitalised, condition_name
from eegstates.report.page import filled
from eegstates.report.person import figures, traces, words
from eegstates.report.person.marker_tables import marker_tables
from eegstates.report.scalp import NOSE_UP
from eegstates.runtime.parallel import parallel_map
from eegstates.signal.positions import channel_positions

_IMPRESSIONS = ["subject", "session", "finding", "side", "region", "sentence"]
_LONGEST_NOTES = 450  # characters
_TYPICAL_SECONDS, _FINDING_SECONDS = 10, 5


@dataclass(frozen=True)
class _NewPeople:
    """The data that all pages of one call share. `standings` follow the rows of `markers`."""

    model: SavedModel
    norms: StudyNorms
    cohort: Cohort
    markers: CohortMarkers
    visits: list[Visit]
    standings: list[person.Standing]
    unit: str

    def standings_of(self, visit: int) -> dict[str, person.Standing]:
        """By condition, the main one first."""
        conditions = self.markers.rows["condition"][self.markers.rows["visit"] == visit]
        main = self.visits[visit].main_condition
        ordered = conditions.sort_values(key=lambda names: names != main, kind="stable")
        return dict(zip(ordered, (self.standings[row] for row in ordered.index), strict=True))


def person_pages(
    model: SavedModel, cohort: Cohort, table: pd.DataFrame
) -> tuple[dict[str, bytes], dict[str, pd.DataFrame]]:
    """Each subject's page, and `deviations.csv` and `impressions.csv` for all their visits.

    A page shows the person's last visit, and the course up to it.

    Args:
        cohort: The new people, on the model's channels and conditions.
        table: By `subject` and `session`: the columns of scores, and a `note`.
    """
    if model.norms is None:
        raise EegstatesError(
            "This model holds no norms, which a person's page needs: an earlier eegstates saved "
            "it. Run its study again, or leave out --report."
        )
    norms = model.norms.of_healthy_only()
    markers, ages = measure_markers(cohort, model.recipe.spectral), ages_of(cohort)
    unit = "units" if any(f.code == Code.ARBITRARY_UNIT for f in cohort.findings) else "µV"
    standings = person.standings(norms, markers, ages)
    people = _NewPeople(model, norms, cohort, markers, visits_of(cohort, ages), standings, unit)
    scored = cohort.visits[["subject", "session"]].reset_index(drop=True).merge(table, how="left")
    jobs = [
        (
            [_reading_job(people, row) for row in visits.index],
            _contents(people, visits),
            norms,
            unit,
        )
        for _, visits in scored.groupby("subject", sort=False)
    ]
    pages, findings = zip(*parallel_map(_page, jobs, "Writing pages"), strict=True)
    keys = scored[["subject", "session"]].to_numpy()
    by_visit = zip(keys, (visit for visits in findings for visit in visits), strict=True)
    tables = {
        "deviations.csv": person.deviations_table(markers, standings),
        "impressions.csv": pd.DataFrame(
            [(*key, *row) for key, rows in by_visit for row in rows], columns=_IMPRESSIONS
        ),
    }
    return dict(zip(scored["subject"].unique(), pages, strict=True)), tables


def _reading_job(people: _NewPeople, row: int) -> tuple:
    """The arguments of `read_visit`."""
    visit, norms = people.visits[row], people.norms
    condition, peak_hz, marker_z = visit.main_condition, np.nan, {}
    marker_norms = norms.by_condition.get(condition)
    is_normed = marker_norms is not None and suits_age(marker_norms.markers, visit.age)
    if standing := people.standings_of(row).get(condition):
        values = standing.markers.set_index("marker")
        peak_hz, slowing = values["value"]["alpha_peak_hz"], values["z"]["slow_fast_ratio"]
        # The nearest measure that a model of an earlier release has a norm for.
        marker_z = {"theta_ratio": slowing} if is_normed and np.isfinite(slowing) else {}
    norm = norms.background.get(condition) if is_normed else None
    return visit, people.markers.averaged, peak_hz, norm, marker_z


def _page(
    reading_jobs: list[tuple], contents: dict[str, Any], norms: StudyNorms, unit: str
) -> tuple[bytes, list[list[tuple]]]:
    """One person's page, and each of their visits' findings."""
    readings = [read_visit(*job) for job in reading_jobs]
    spectrum = contents.pop("spectrum")
    visit, reading = reading_jobs[-1][0], readings[-1]
    page = filled(
        "person.html",
        {figure.name: figure_svg(figure) for figure in contents["course"]},
        spectrum=(spectrum[0](), spectrum[1]) if spectrum else None,
        timeline=figures.draw_timeline(visit.segments),
        background=words.background_sentences(visit, reading, unit),
        impression=words.impression_sentences(reading, visit.recordings[0].channels),
        norm=words.norm_sentences(norms, visit, reading),
        traces=_traces(visit, reading, unit),
        unassessed=words.unassessed_sentences(visit),
        **contents,
    )
    return page, [[(f.finding, f.side, f.region, f.sentence) for f in r.findings] for r in readings]


def _traces(visit: Visit, reading: Reading, unit: str) -> list[tuple[Any, str]]:
    """The typical stretch and then one for each finding, with their captions."""
    if (background := reading.background) is None:
        return []
    drawn, usual = [], 0
    for finding in (None, *reading.findings):
        seconds = _FINDING_SECONDS if finding else _TYPICAL_SECONDS
        file, start = background.moments[
            traces.telling_window(background, finding, seconds)
            if finding
            else traces.typical_window(background, seconds)
        ].tolist()
        recording = visit.recordings[file]
        chains = traces.montage_for(finding, recording) if finding else traces.montage(recording)
        signal = traces.derived(recording, start, seconds, chains)
        sensitivity = max(usual, traces.sensitivity_for(signal))
        usual = usual or sensitivity
        where = f"from {words.clock(start / recording.sfreq)}"
        where += f" of file {file + 1}" if len(visit.recordings) > 1 else ""
        if finding:
            title = " ".join(filter(None, [finding.side, finding.region, finding.finding]))
            caption = f"{capitalised(title.replace('_', ' '))}, {where}."
        else:
            kind = "Longitudinal bipolar montage" if chains[0][0][1] else "The recorded reference"
            caption = (
                f"Ten typical seconds, {where}. {kind}, {traces.BAND_HZ[0]} to {traces.BAND_HZ[1]} "
                "Hz and without cleaning. Negative is up, and the right side is blue."
            )
        drawn.append((traces.draw_traces(signal, chains, seconds, sensitivity, unit), caption))
    return drawn


def _contents(people: _NewPeople, scored: pd.DataFrame) -> dict[str, Any]:
    """The template's values that need no signal. `scored` has a row for each visit of a person."""
    norms, training, last = people.norms, people.model.training, scored.iloc[-1]
    visit, standings = people.visits[scored.index[-1]], people.standings_of(scored.index[-1])
    account = people.cohort.account
    is_theirs = (account["subject"] == last["subject"]) & (account["session"] == last["session"])
    files = account[is_theirs & (account["status"] == "used")]
    amplitude, notes = files["amplitude_uv"].median(), " ".join(files["note"].unique()).strip()
    has_conditions, ends = len(people.cohort.conditions) > 1, _score_and_range(norms, scored)
    course = person.course(norms, people.markers, last["subject"], scored)
    facts = [
        f"Visit {last['session']}" if last["session"] else "",
        f"Age {visit.age:g}" if visit.age >= 0 else "Age not given",
        f"Printed {date.today().isoformat()}",
    ]
    return {
        "name": last["subject"],
        "facts": [fact for fact in facts if fact],
        "model": f"Model '{people.model.name}', from {words.study_phrase(training)}",
        "no_diagnosis": words.NO_DIAGNOSIS,
        "recording": words.recording_sentences(visit, f"{amplitude:.0f} {people.unit}"),
        "file_notes": shortened(notes, _LONGEST_NOTES),
        "spectrum": _spectrum_and_maps(people, standings) if standings else None,
        "tables": marker_tables(standings, has_conditions),
        "score": [
            words.score_sentence(norms, last, ends),
            *words.meaning_sentences(training),
            *words.error_sentences(training, norms, ends[0]),
            *training.accuracy(),
        ],
        "score_figure": _score_figure(people, ends),
        "warnings": [*words.model_warnings(training), *filter(None, [last["note"]])],
        "change": words.change_sentence(norms, course) if len(course) else "",
        "course": _course_figure(norms, course, has_conditions, scored["session"].tolist()),
    }


def _score_and_range(norms: StudyNorms, scored: pd.DataFrame) -> np.ndarray:
    """The last visit's score, and the two ends of its range."""
    outcome = person.outcome_of(norms)
    if outcome.is_quantity:
        return scored[["score", "score_low", "score_high"]].to_numpy(dtype=float)[-1]
    return words.unscaled_scores(outcome, person.score_range(norms, scored)[-1])


def _score_figure(people: _NewPeople, ends: np.ndarray) -> Any:
    scores, outcome = people.norms.scores, person.outcome_of(people.norms)
    spans = scores.mean[:, None] + person.Z_LIMIT * scores.spread[:, None] * np.array([0, -1, 1])
    # The halves of a number are named by its column and their range, and only the range fits.
    prefix = f"{outcome.name} " if outcome.is_quantity else ""
    names = [group.removeprefix(prefix) for group in scores.groups]
    groups = dict(zip(names, words.unscaled_scores(outcome, spans), strict=True))
    threshold = people.model.training.threshold if outcome.is_binary else None
    return figures.draw_score({"This person": ends} | groups, threshold)


def _spectrum_and_maps(
    people: _NewPeople, standings: dict[str, person.Standing]
) -> tuple[Callable[[], Any], str]:
    """What draws the main condition, for a worker to call, and the caption."""
    markers, (condition, standing) = people.markers, next(iter(standings.items()))
    is_normed, places = np.isfinite(standing.maps).any(), channel_positions(markers.channels)
    decibels = pd.DataFrame(10 * np.log10(np.maximum(standing.relative.T, 1e-6)))
    values = standing.maps if is_normed else (decibels - decibels.median()).to_numpy().T
    maps = dict(zip(markers.bands, values, strict=True))
    maps = {band: row for band, row in maps.items() if figures.can_map(row, places)}
    caption = f"The spectrum{' at the back of the head' if has_posterior(markers.channels) else ''}"
    caption += f" ({condition_name(condition)})" if len(people.cohort.conditions) > 1 else ""
    caption += ", over the normal band in grey." if np.isfinite(standing.spectrum[1]).any() else "."
    if maps:
        against = "the norm; rings lie outside it" if is_normed else "this head's median"
        caption += f" The maps show relative power against {against}. {NOSE_UP}"
    caption += " Loud moments are left out here and below, so a brief finding may not show."
    hz, unit = spectrum_frequencies(markers), "z" if is_normed else "dB"
    draw = partial(figures.draw_spectrum_and_maps, hz, standing.spectrum, maps, places, unit)
    return draw, caption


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
