"""Two-class contrasts: their trials, and flaws in trial order that could fool a decoder."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from eegstates.core.findings import Code
from eegstates.methods.motor_imagery.names import is_executed, is_rest
from eegstates.methods.motor_imagery.settings import DecodingSettings

AGAINST_REST, BETWEEN_MOVEMENTS = "movement vs rest", "movement vs movement"
IMAGINED, EXECUTED, MIXED = "imagined", "executed", "mixed"
# A feature of the design is flagged if it alone gives this accuracy, and clearly not by luck.
FLAW_ACCURACY, FLAW_P_VALUE = 0.65, 0.001


@dataclass(frozen=True)
class Contrast:
    """A two-class decoding problem: `movement` against `other`, within one condition."""

    name: str
    movement: str
    other: str
    condition: str
    kind: str
    mode: str


@dataclass(frozen=True)
class TrialSelection:
    """A contrast's trials, as rows of the complete cues, or the `reason` for excluding it."""

    reason: str = ""
    rows: np.ndarray = field(default_factory=lambda: np.arange(0))


def plan_contrasts(
    classes: Iterable[str], conditions: tuple[str, ...], executed: tuple[str, ...]
) -> list[Contrast]:
    """List the contrasts of each condition: each movement against rest, then against the others."""
    classes = list(classes)
    movements = [name for name in classes if not is_rest(name)]
    pairs = [(movement, rest) for rest in filter(is_rest, classes) for movement in movements]
    contrasts = []
    for condition in conditions:
        for pair in [*pairs, *combinations(movements, 2)]:
            modes = {
                EXECUTED if is_executed(f"{name} {condition}", executed) else IMAGINED
                for name in pair
                if not is_rest(name)
            }
            name = " vs ".join(pair) + (f" ({condition})" if len(conditions) > 1 else "")
            kind = AGAINST_REST if is_rest(pair[1]) else BETWEEN_MOVEMENTS
            mode = modes.pop() if len(modes) == 1 else MIXED
            contrasts.append(Contrast(name, *pair, condition, kind, mode))
    return contrasts


def select_trials(
    cues: pd.DataFrame, contrast: Contrast, settings: DecodingSettings
) -> TrialSelection:
    """Select a contrast's complete trials, from runs with both classes and well apart in time."""
    names = [contrast.movement, contrast.other]
    if missing := [name for name in names if not (cues["event"] == name).any()]:
        return TrialSelection(f"There are no events for '{missing[0]}'.")
    complete = cues[cues["stretch"] >= 0].reset_index(drop=True)
    candidates = complete[
        complete["event"].isin(names) & (complete["condition"] == contrast.condition)
    ]
    if len(complete) and not (complete["condition"] == contrast.condition).any():
        return TrialSelection(f"There are no trials in the condition '{contrast.condition}'.")
    in_mixed_runs = candidates[candidates.groupby("run")["event"].transform("nunique") == 2]
    if in_mixed_runs.empty and candidates["event"].nunique() == 2:
        reason = (
            "The two classes never share a run, so a decoder could tell the runs apart instead."
        )
        return TrialSelection(reason)
    spaced = in_mixed_runs[_spaced_trials(in_mixed_runs, settings.min_gap)]
    counts = [int((spaced["event"] == name).sum()) for name in names]
    if min(counts) >= settings.min_trials:
        return TrialSelection(rows=spaced.index.to_numpy())
    losses = {
        "without a whole epoch of continuous signal": cues["event"].isin(names).sum()
        - complete["event"].isin(names).sum(),
        "in runs without the other class": len(candidates) - len(in_mixed_runs),
        f"within {settings.min_gap:g} s of the previous one": len(in_mixed_runs) - len(spaced),
    }
    lost = "; ".join(f"{count} {why}" for why, count in losses.items() if count)
    return TrialSelection(
        f"Too few trials: {counts[0]} of '{names[0]}' and {counts[1]} of '{names[1]}', where each "
        f"needs {settings.min_trials}." + (f" Left out: {lost}." if lost else ""),
    )


def design_flaws(trials: pd.DataFrame) -> list[Code]:
    """Finding codes for features of the design that predict a trial's class without any EEG."""
    flaws = []
    following = trials[trials["previous"] != ""]
    if _predicts_class(following["previous"], following["event"]):
        repeats = (following["previous"] == following["event"]).groupby(following["event"]).mean()
        flaws.append(Code.BLOCKED_TRIALS if repeats.mean() > 0.5 else Code.ALTERNATING_TRIALS)
    if _predicts_class(trials["run"], trials["event"]):
        flaws.append(Code.RUN_CONFOUND)
    return flaws


def _spaced_trials(trials: pd.DataFrame, gap: float) -> np.ndarray:
    """Mask of the trials at least `gap` seconds after the previous one that is kept.

    Closer trials would share samples, and so carry test signal into training.
    """
    keep = []
    latest: dict[int, float] = {}
    for run, seconds in zip(trials["run"], trials["seconds"], strict=True):
        keep.append(seconds - latest.get(run, -np.inf) >= gap - 1e-9)
        if keep[-1]:
            latest[run] = seconds
    return np.array(keep, bool)


def _predicts_class(category: pd.Series, classes: pd.Series) -> bool:
    """Whether `category` alone predicts the class, by balanced accuracy and a chi-squared test."""
    from scipy.stats import chi2_contingency

    counts = pd.crosstab(category, classes).to_numpy()
    if min(counts.shape) < 2:
        return False
    accuracy = (counts / counts.sum(axis=0)).max(axis=1).sum() / 2
    return bool(accuracy >= FLAW_ACCURACY and chi2_contingency(counts).pvalue < FLAW_P_VALUE)
