"""`validation.html`: how a saved model did on new people with a known outcome."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import NO_VALUE, counted, listing, number, percent
from eegstates.evaluation.audit.kinds import (
    GroupResults,
    HeldOutScores,
    NumberResults,
    kind_results,
)
from eegstates.evaluation.intervals import Design
from eegstates.io.tables.reading import find_column
from eegstates.learn.terms import Terms
from eegstates.model.saved import SavedModel
from eegstates.model.training import METRIC_NAMES
from eegstates.model.training_range import TrainingRange, learn_training_range
from eegstates.model.validation import (
    BASELINE_WORDS,
    NewPeople,
    Validation,
    baseline_sentences,
    check_sentences,
)
from eegstates.report import style
from eegstates.report.audit.figures import draw_calibration
from eegstates.report.audit.outcome_panels import draw_predicted, draw_roc, draw_survival
from eegstates.report.blocks import all_blocks
from eegstates.report.figures import figure_svg
from eegstates.report.names import capitalised
from eegstates.report.page import Figure, Report, Section, Table, Title, filled
from eegstates.report.references import cited_works
from eegstates.stats.variables import as_numbers, as_text

_SIDES = ["Training", "New people"]
_WARNING = "Warning: "


def validation_page(
    model: SavedModel,
    validation: Validation,
    people: NewPeople,
    sentences: list[str],
    simulated: bool,
) -> bytes:
    """The page. The warnings among `sentences`, which `predict` prints, stand at its top."""
    lines = validation.calibration
    # Without the main metric, as among people of one group, there is nothing to draw.
    figures = [_figure(people)] if people.cohort.outcome.metric in validation.scores else []
    calibration = pd.DataFrame(
        [
            (name, str(c.slope or NO_VALUE), str(c.intercept or NO_VALUE))
            for name, c in lines.items()
        ],
        columns=["Predicting", "Slope", "Intercept"],
    )
    ideal = (
        "Calibration. The ideal slope is 1: below it scores are too extreme, and above it too "
        "timid. The ideal intercept is 0; another mix of people than in training moves it."
    )
    sections = [
        Section("Discrimination", [_scores_table(validation, people), *figures]),
        Section(
            "Calibration",
            [
                *check_sentences(validation.checks),
                Table(ideal, calibration) if lines else "These people allow no calibration line.",
            ],
        ),
        Section("Baselines", _baseline_blocks(validation, people)),
        Section("How the new people differ", _difference_blocks(model, people)),
        Section("Methods", _methods(model, validation, people)),
    ]
    kind = "External" if validation.external else "Internal"
    headline = [people.sentences[0], *model.training.accuracy()]
    report = Report(Title("", ""), headline, [], sections, simulated=simulated)
    return filled(
        "validation.html",
        {figure.name: figure_svg(figure) for figure in figures},
        report=report,
        title=f"{kind} validation of a saved model",
        byline=[date.today().isoformat()],
        warnings=[s.removeprefix(_WARNING) for s in sentences if s.startswith(_WARNING)],
        references=cited_works(block for block in all_blocks(sections) if isinstance(block, str)),
        is_public=False,
    )


def _scores_table(validation: Validation, people: NewPeople) -> Table | str:
    if not validation.scores:
        return "These people are too few for any score."
    rows = [(capitalised(METRIC_NAMES[m]), str(score)) for m, score in validation.scores.items()]
    caption = f"The model's scores, with {percent(people.parameters.audit.confidence)} intervals."
    return Table(caption, pd.DataFrame(rows, columns=["Measure", "New people"]))


def _baseline_blocks(validation: Validation, people: NewPeople) -> list[Table | str]:
    outcome = people.cohort.outcome
    if not validation.baselines:
        return [*baseline_sentences(validation.baselines, outcome)]
    rows = [("The saved model", str(validation.scores.get(outcome.metric, NO_VALUE)))] + [
        (f"{capitalised(BASELINE_WORDS[name])} alone", str(score))
        for name, score in validation.baselines.items()
    ]
    caption = (
        "The saved model beside models that see no brain signal, which were cross-validated among "
        "the new people. One above chance means that the model's score may not be the disease's."
    )
    columns = ["Model", capitalised(METRIC_NAMES[outcome.metric])]
    return [Table(caption, pd.DataFrame(rows, columns=columns))]


def _figure(people: NewPeople) -> Figure:
    """The panels of a study's report, for a single test of each person."""
    outcome, audit = people.cohort.outcome, people.parameters.audit
    scores = people.scores.reset_index(drop=True)
    table = pd.concat([scores, outcome.table()], axis=1).assign(split=0, model="Saved model")
    by_model = {"Saved model": outcome.scores_in(scores)[None]}
    held = HeldOutScores(by_model, table, "Saved model", Design.fixed(outcome), audit)
    results, label = kind_results(outcome, held), ""
    if isinstance(results, GroupResults):
        bins = results.calibration.bins.rename(columns={"score": "x", "observed": "y"})
        panels = {"roc": results.roc.set_axis(["x", "y", "series"], axis=1), "calibration": bins}
        caption = "(A) ROC curves. (B) Calibration; on the diagonal, a score is a probability."
    elif isinstance(results, NumberResults):
        panels = {"predicted": results.points.set_axis(["x", "y"], axis=1).sort_values(["x", "y"])}
        label = outcome.noun.removeprefix("the ").replace("'", "")
        caption = "Each person's prediction; the diagonal is perfect."
    else:
        names = {"time": "x", "survival": "y", "risk": "series"}
        panels, label = {"survival": results.curves.rename(columns=names)}, "Time"
        caption = "Kaplan–Meier curves by thirds of the predicted risk, with intervals."
    data = pd.concat(panels, names=["panel"]).reset_index("panel").reset_index(drop=True)
    size = (style.WIDE if len(panels) > 1 else 0.6 * style.WIDE, 2.6)
    return Figure("validation", caption, draw_validation, data, size, {"label": label})


def draw_validation(figure: Any, data: pd.DataFrame, label: str) -> None:
    panels = list(data.groupby("panel", sort=False))
    for axis, (name, panel) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        if name == "roc":
            draw_roc(axis, panel, "groups")
        elif name == "calibration":
            draw_calibration(axis, panel.dropna(axis=1, how="all"))
        else:
            (draw_predicted if name == "predicted" else draw_survival)(axis, panel, label)


def _difference_blocks(model: SavedModel, people: NewPeople) -> list[Table | str]:
    training, cohort = model.training, people.cohort
    outcome = cohort.outcome
    rows: list[tuple[str, ...]] = [("People", str(sum(training.sizes)), str(len(outcome)))]
    if outcome.has_groups:
        trained = dict(zip(training.target.group_names, training.sizes, strict=True))
        new = dict(zip(outcome.group_names, outcome.counts.tolist(), strict=True))
        rows.append(
            ("Groups", *(", ".join(f"{n} {g}" for g, n in side.items()) for side in (trained, new)))
        )
    elif training.mean is not None:
        rows.append(("Mean outcome", number(training.mean), number(outcome.values.mean())))
    rows += [row for terms in training.people for row in _characteristic_rows(terms, cohort)]
    set_ups = [_set_up(usual) for usual in (training.usual, learn_training_range(cohort, 0))]
    facts = [(name, *(side.get(name, NO_VALUE) for side in set_ups)) for name in set_ups[1]]
    return [
        Table(
            "The people. Numbers are means with their standard deviation.",
            pd.DataFrame(rows, columns=["Characteristic", *_SIDES]),
        ),
        Table("The recording set-up.", pd.DataFrame(facts, columns=["Fact", *_SIDES])),
        f"Of the {counted(len(outcome), 'new person', 'new people')}, {people.unlike} lay outside "
        "the range of the training recordings in set-up or signal. Their notes say how.",
    ]


def _characteristic_rows(terms: Terms, cohort: Cohort) -> list[tuple[str, str, str]]:
    """A row for a number, or one for each level of a category."""
    name = find_column(cohort.details, terms.column)
    column = cohort.details[name] if name else pd.Series(np.nan, cohort.details.index)
    if terms.knots:
        values = pd.Series(as_numbers(column)).dropna()
        new = f"{values.mean():.3g} ({values.std(ddof=0):.2g})" if len(values) else "not given"
        return [(terms.column, f"{terms.centre:.3g} ({terms.spread:.2g})", new)]
    texts = pd.Series(as_text(column))
    shares = texts[texts != ""].value_counts(normalize=True)
    trained = dict(zip(terms.levels, terms.means, strict=True))
    return [
        (
            f"{terms.column}: {level}",
            f"{trained.get(level, 0):.0%}",
            f"{shares.get(level, 0):.0%}" if len(shares) else "not given",
        )
        for level in sorted({*trained, *shares.index})
    ]


def _set_up(usual: TrainingRange) -> dict[str, str]:
    def span(ends: tuple[float, float]) -> str:
        return " to ".join(dict.fromkeys(f"{end:.3g}" for end in ends))

    edges = {"high_pass_hz": "High-pass", "low_pass_hz": "Low-pass"}
    return {
        "Sampling rate, Hz": listing(f"{rate:g}" for rate in usual.sampling_rates),
        "Reference": listing(usual.references) or "not stated",
        "Filters in the header": listing(usual.filters, 3) or "not stated",
        **{f"{edges[name]} edge in the signal, Hz": span(hz) for name, hz in usual.edges.items()},
        "Median seconds per condition": f"{usual.seconds_per_condition:g}",
    }


def _methods(model: SavedModel, validation: Validation, people: NewPeople) -> list[str]:
    recipe, parameters = model.recipe, people.parameters
    rest = (
        "waking rest was selected"
        if recipe.preparation.select == "awake"
        else "the whole file was used"
    )
    cleaned = "not cleaned" if recipe.preparation.cleaning == "none" else "cleaned automatically"
    threshold = (
        f" The threshold was {validation.threshold:.3g}." if people.cohort.outcome.is_binary else ""
    )
    return [
        f"The model was trained with eegstates {model.eegstates_version} on "
        f"{counted(sum(model.training.sizes), 'person', 'people')}, and applied without any "
        f"refitting. {model.training.meaning()}{threshold}",
        f"The new recordings were prepared as the training ones were, on the model's "
        f"{counted(len(recipe.channels), 'channel')}: {rest}, and the signal was {cleaned}. Each "
        "person counted once, at the first visit with a score and an outcome. People whose "
        "recordings had trained the model were left out.",
        f"The {percent(parameters.audit.confidence)} intervals allow for the sampling of the new "
        "people alone. Calibration slope and intercept (Van Calster et al., 2019) were fitted to "
        "their scores. Each baseline was fitted and tested on "
        f"{counted(parameters.splits.n_splits, 'split')} of the new people.",
    ]
