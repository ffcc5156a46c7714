"""`eegstates plan`: how many people to recruit, with a finished run as the pilot."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.results import SUMMARY
from eegstates.core.study import load_study
from eegstates.core.words import percent, with_interval
from eegstates.evaluation.intervals import Estimate
from eegstates.evaluation.trial.planning import (
    Size,
    people_for_effect,
    people_for_width,
    spread_in_trial,
    stepped_reliability,
)
from eegstates.markers.visit import eye_state
from eegstates.model.training import METRIC_NAMES
from eegstates.project.overwriting import is_of_study

_FEW = 10
_MINUTES = (0.5, 1, 2, 5, 10)
_MARKER, _WIDTH, _ALPHA = "alpha_peak_hz", 0.1, 0.05


@dataclass(frozen=True)
class _Spread:
    """An endpoint's standard deviation in the pilot, and the trial `design` that it holds for."""

    sd: float
    dof: float
    design: str
    paired: bool = False
    comparisons: int = 1


def plan(
    study: Path, width: float | None, effect: float | None, power: float, endpoint: str | None
) -> list[str]:
    """Sample sizes from the study's own results, as lines to print.

    `effect` is in the endpoint's own unit.
    """
    _require(width is None or 0 < width < 1, "--width must lie between 0 and 1, such as 0.1.")
    _require(effect is None or 0 < abs(effect) < np.inf, "--effect must be a number other than 0.")
    _require(0.5 <= power <= 0.999, "--power must lie between 0.5 and 0.999, such as 0.8.")
    loaded = load_study(study)
    output = loaded.output
    scored, trial = (
        _summary(folder) if is_of_study(study, loaded, folder) else {}
        for folder in (output, output / "trial")
    )
    _require(
        bool(scored or trial),
        f"There is no finished run of {study.name} in {output} to serve as the pilot. Run the "
        "study first.",
    )
    has_score = "headline_model" in scored
    _require(has_score or width is None, "--width needs a pilot that was run with a 'target'.")
    lines = ["The pilot is simulated.", ""] if (scored or trial)["simulated"] else []
    if has_score:
        lines += [*_width_lines(scored, width or _WIDTH), ""]
    folder = output / "trial" if trial else output
    if trial:
        endpoint = endpoint or next(iter(trial["trial"]["endpoints"]))
        spread, marker = _spread_in_trial(folder, trial["trial"], endpoint)
    elif (folder / "markers.csv").exists():
        spread, marker = _spread_in_cohort(folder, scored, endpoint := endpoint or _MARKER)
    else:
        return [*lines, "To plan a trial, run the study again: these results hold no markers."]
    lines += _effect_lines(endpoint, spread, effect, power)
    return [*lines, "", *_reliability_lines(folder, endpoint, marker)]


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise EegstatesError(message)


def _summary(folder: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes()) if (path := folder / SUMMARY).exists() else {}


def _table(folder: Path, name: str) -> pd.DataFrame:
    text = dict.fromkeys(["subject", "session", "condition", "endpoint", "arm"], str)
    return pd.read_csv(folder / f"{name}.csv", dtype=text, keep_default_na=False, na_values=[""])


def _people(size: Size, unit: str) -> str:
    return f"{size.best:,} {unit} (the pilot leaves {size.low:,} to {size.high:,} open)"


def _width_lines(summary: dict[str, Any], width: float) -> Iterator[str]:
    model, people = summary["headline_model"], summary["people"]
    metric = summary.get("outcome", {}).get("metric", "roc_auc")
    pilot, total = Estimate(**summary["models"][model][metric]), people.get("total")
    total = total or sum(people.values())
    size = people_for_width(pilot, total, width, is_share=metric != "r2")
    yield f"In {total:,} people, the {METRIC_NAMES[metric]} of '{model}' is {pilot}."
    yield (
        f"For a {percent(summary['confidence'])} interval that is {width:g} wide, recruit "
        f"{_people(size, 'people')}, in the same mix and with usable recordings."
    )
    if any(confound["found"] for confound in summary["confounds"].values()):
        yield "Warning: The pilot is confounded, and more people do not mend that."


def _spread_in_trial(folder: Path, trial: dict[str, Any], endpoint: str) -> tuple[_Spread, Any]:
    effects = _table(folder, "effects")
    _require(
        endpoint in trial["endpoints"],
        f"The pilot has no endpoint '{endpoint}'. {suggestion(endpoint, trial['endpoints'])}",
    )
    rows = effects[effects["endpoint"] == endpoint].dropna(subset="error")
    _require(len(rows) > 0, f"The pilot gave no effect for '{endpoint}'; its report says why.")
    sizes, paired = list(trial["assigned"].values()), trial["design"] == "crossover"
    sd = spread_in_trial(rows["error"].tolist(), sizes, paired)
    design = f"a {trial['design']} trial with the pilot's visits, covariates and drop-outs"
    return _Spread(sd, rows["dof"].min(), design, paired, len(rows)), trial["endpoints"][endpoint]


def _spread_in_cohort(folder: Path, summary: dict[str, Any], endpoint: str) -> tuple[_Spread, Any]:
    markers = _table(folder, "markers")
    conditions = sorted(markers["condition"].unique(), key=lambda c: eye_state(c) != "closed")
    names = list(markers.select_dtypes("number"))
    choices = {f"{m}_{c}": (m, c) for m in names for c in conditions}
    choices |= {m: (m, conditions[0]) for m in names}
    _require(endpoint in choices, f"'{endpoint}' is no marker. {suggestion(endpoint, choices)}")
    marker, condition = choices[endpoint]
    first_visits = (
        markers[markers["condition"] == condition].drop_duplicates("subject").set_index("subject")
    )
    values = first_visits[marker].dropna()
    groups = pd.Series(0, values.index)
    if "groups" in summary.get("outcome", {}).get("kind", ""):
        groups = _table(folder, "features").groupby("subject")["label"].first()[values.index]
    dof = len(values) - groups.nunique()
    sd = np.sqrt(((values - values.groupby(groups).transform("mean")) ** 2).sum() / max(dof, 1))
    _require(dof > 2 and sd > 0, f"Too few people have differing values of '{endpoint}'.")
    design = "a parallel trial with one visit and no drop-outs; a baseline visit would lower that"
    return _Spread(float(sd), dof, design), (marker, condition)


def _effect_lines(endpoint: str, spread: _Spread, effect: float | None, power: float) -> list[str]:
    difference, alpha = effect or spread.sd / 2, _ALPHA / spread.comparisons
    size = people_for_effect(spread.sd, spread.dof, difference, power, alpha, spread.paired)
    unit = "people in all" if spread.paired else "people per arm"
    lines = [
        f"To find a difference of {abs(difference):.3g} in {endpoint} with {percent(power)} "
        f"power at p < {alpha:.3g}, recruit {_people(size, unit)}.",
        f"That rests on a standard deviation of {spread.sd:.3g}, and holds for {spread.design}.",
    ]
    advice = (
        "That difference is half a standard deviation. Give the smallest one that would matter as "
        "--effect; a pilot's own estimate is too unsure to plan on."
    )
    small_sample_note = (
        f"With under {_FEW}, baseline, period and covariates cost more power than this allows for."
    )
    if size.best < _FEW:
        lines.append(small_sample_note)
    if effect is None:
        lines.append(advice)
    return lines


def _reliability_lines(folder: Path, endpoint: str, marker: Any) -> Iterator[str]:
    if not marker:
        yield f"{endpoint} is no marker, so its reliability by length is not known."
        return
    name, condition = marker
    table = _table(folder, "marker_reliability").set_index(["marker", "condition"])
    reliability = table.loc[(name, condition), ["reliability", "low", "high"]].to_numpy(float)
    if not np.isfinite(reliability).all():
        yield f"Too few recordings give {endpoint} in both halves to judge its reliability."
        return
    files = _table(folder, "recordings").query("status == 'used'")
    seconds = files.groupby(["subject", "session"], dropna=False)["seconds"].sum().median()
    seconds /= table.index.unique("condition").size
    yield f"Reliability of {endpoint} by length, from the halves of {seconds:.0f} s recordings:"
    for minutes in _MINUTES:
        stepped = stepped_reliability(reliability.tolist(), 60 * minutes / seconds)
        yield f"  {minutes:>4g} min  {with_interval(*stepped)}"
    yield "Halves of one recording agree better than two visits do, so these are upper bounds."
