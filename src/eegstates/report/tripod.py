"""The TRIPOD+AI checklist (Collins et al. 2024), with where a report answers each item."""

from collections.abc import Sequence

import pandas as pd

from eegstates.report.blocks import Section, Topic
from eegstates.report.paper import chapters
from eegstates.report.tables import Table

# A place is a topic of the report, the opening of the paper, or a file.
_METHODS, _PEOPLE, _SCORES = Topic.METHODS, Topic.PARTICIPANTS, Topic.MAIN_RESULT
_CONFOUNDS, _LIMITATIONS = Topic.CONFOUNDS, Topic.LIMITATIONS
_OPENING, _MODEL, _PREDICTIONS = "Title and abstract", "model/", "predictions.csv"
_ALL = "All"

# The item, its topic in our words, where the report speaks to it, and what the authors must add.
_ITEMS: tuple[tuple[str, str, tuple[Topic | str, ...], str], ...] = (
    ("1", "Title", (_OPENING,), "The population and setting"),
    ("2", "Abstract", (_OPENING,), "Background and registration"),
    ("3a", "Clinical context and rationale", (), _ALL),
    ("3b", "Target population and intended use", (), _ALL),
    ("3c", "Known health inequalities", (), _ALL),
    ("4", "Objectives", (_OPENING,), ""),
    ("5a", "Source of the data", (), _ALL),
    ("5b", "Dates", (), _ALL),
    ("6a", "Setting and centres", (), _ALL),
    ("6b", "Eligibility", (_METHODS,), "Criteria applied before this run"),
    ("6c", "Treatments received", (), _ALL),
    ("7", "Preparation and quality checks", (_METHODS, _PEOPLE), "Anything done before this run"),
    ("8a", "Definition of the outcome", (_METHODS,), "How, when and why it was assessed"),
    ("8b", "Assessors of the outcome", (), _ALL),
    ("8c", "Blinding of the outcome", (), _ALL),
    ("9a", "Choice of predictors", (_METHODS,), "Why this method, and any others tried"),
    ("9b", "Definition of predictors", (_METHODS,), "Equipment, timing and blinding"),
    ("9c", "Assessors of predictors", (_METHODS,), "Who marked or chose the signal, if anyone"),
    ("10", "Sample size", (_SCORES,), "How it was arrived at"),
    ("11", "Missing data", (_METHODS, _PEOPLE), ""),
    ("12a", "Division of the data", (_METHODS,), ""),
    ("12b", "Handling of predictors", (_METHODS,), ""),
    ("12c", "Model, tuning and internal validation", (_METHODS,), "The rationale"),
    ("12d", "Differences between centres", (_METHODS,), "All, unless sites were held out"),
    ("12e", "Measures of performance", (_METHODS,), "The rationale"),
    ("12f", "Updating the model", (), "Only for an evaluation on new people"),
    ("12g", "How predictions were calculated", (_METHODS, _MODEL), ""),
    ("13", "Class imbalance", (_METHODS,), "The rationale"),
    ("14", "Fairness", (), _ALL),
    ("15", "The model's output and threshold", (_METHODS, _SCORES), "Why that threshold"),
    ("16", "Training against evaluation data", (_METHODS,), ""),
    ("17", "Ethical approval and consent", (), _ALL),
    ("18a", "Funding", (), _ALL),
    ("18b", "Conflicts of interest", (), _ALL),
    ("18c", "Protocol", (), _ALL),
    ("18d", "Registration", (), _ALL),
    ("18e", "Sharing of data", (), _ALL),
    ("18f", "Sharing of code", (_METHODS,), "Where the study file and the software can be had"),
    ("19", "Involvement of patients and the public", (), _ALL),
    ("20a", "Flow of participants", (_PEOPLE,), "People lost before this run"),
    ("20b", "Their characteristics", (_PEOPLE, _CONFOUNDS), "Dates, treatments, and each centre"),
    ("20c", "Comparison with the development data", (), "Only for an evaluation on new people"),
    ("21", "People and events in each analysis", (_SCORES, _PREDICTIONS), ""),
    ("22", "The full model", (_MODEL,), "Where it can be had, and on what terms"),
    ("23a", "Performance with intervals", (_SCORES,), "Subgroups, from predictions.csv"),
    ("23b", "Performance by centre", (_SCORES,), "All, unless sites were held out"),
    ("24", "Results of updating", (), "Only for an evaluation on new people"),
    ("25", "Interpretation", (), _ALL),
    ("26", "Limitations", (_LIMITATIONS, _CONFOUNDS), "What the data cannot show"),
    ("27a", "Poor or missing input in use", (), _ALL),
    ("27b", "Skills needed for use", (), _ALL),
    ("27c", "Next steps", (), _ALL),
)


def tripod_section(
    paper: Sequence[Section], supplement: Sequence[Section], files: Sequence[str]
) -> Section:
    """The checklist for a report that has these sections and also writes `files`."""
    places: list[tuple[Topic | str, str]] = [(_OPENING, _OPENING)]
    places += [
        (s.topic, chapter) for chapter, sections in chapters(paper).items() for s in sections
    ]
    places += [(section.topic, f"S{number}") for number, section in enumerate(supplement, 1)]
    places += [(n, n) for n in (_MODEL, _PREDICTIONS) if any(file.startswith(n) for file in files)]
    rows = []
    for item, topic, wanted, left_to_authors in _ITEMS:
        where = ", ".join(dict.fromkeys(name for place, name in places if place in wanted))
        rows.append(
            (item, topic, where or None, (left_to_authors or None) if where or not wanted else _ALL)
        )
    introduction = (
        "Journals ask for this checklist (Collins et al., 2024) with a prediction model. The "
        "topics are shortened here: fill in the published form."
    )
    table = pd.DataFrame(rows, columns=["Item", "Topic", "In this report", "Left to the authors"])
    blocks = [introduction, Table("The TRIPOD+AI items.", table)]
    return Section("TRIPOD+AI checklist", blocks, Topic.CHECKLIST)
