"""Decoding of every contrast at one visit, from its recordings alone."""

from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from eegstates.core.findings import Code
from eegstates.core.recording import Recording
from eegstates.methods.motor_imagery import decoding
from eegstates.methods.motor_imagery.contrasts import Contrast, design_flaws, select_trials
from eegstates.methods.motor_imagery.grid import Grid, grid_power
from eegstates.methods.motor_imagery.names import events_found
from eegstates.methods.motor_imagery.settings import MotorImagerySettings
from eegstates.methods.motor_imagery.single_trials import draw_trials
from eegstates.methods.motor_imagery.trials import (
    Trials,
    cut_trials,
    in_window,
    list_cues,
    window_spectra,
)
from eegstates.signal.filters import butterworth

MIN_CHANNELS = 2  # the average reference leaves nothing of one
ALL_CHANNELS = "mean of all channels"


@dataclass(frozen=True)
class DecodedContrast:
    """One contrast: its scores, its map (frequencies, times), and codes for flaws of its design."""

    contrast: Contrast
    scores: dict[str, float]
    accuracy: np.ndarray
    flaws: list[Code]


@dataclass(frozen=True)
class DecodedVisit:
    """One visit's results. `excluded` has a reason per contrast, and `cleaning` is a table row."""

    decoded: list[DecodedContrast]
    excluded: dict[str, str]
    spectra: pd.DataFrame
    cleaning: dict[str, int | float | str]
    single_trials: pd.DataFrame = field(default_factory=pd.DataFrame)


def decode_visit(
    recordings: list[Recording],
    classes: dict[str, str],
    contrasts: list[Contrast],
    settings: MotorImagerySettings,
    seed: int,
) -> DecodedVisit:
    """Pool the visit's runs, and decode each contrast that has the trials for it."""
    cues = list_cues(recordings, classes, settings.cleaning.epoch)
    complete = cues[cues["stretch"] >= 0]
    selections = {c: select_trials(cues, c, settings.decoding) for c in contrasts}
    event_list = events_found(recordings) if any(s.reason for s in selections.values()) else ""
    excluded = {c.name: f"{s.reason} {event_list}" for c, s in selections.items() if s.reason}
    usable = {c: selection.rows for c, selection in selections.items() if not selection.reason}
    counts = {"runs": len(recordings), "cues": len(cues), "whole_epochs": len(complete)}
    if not usable:
        return DecodedVisit([], excluded, pd.DataFrame(), {**counts})
    trials = cut_trials(recordings, complete, settings.cleaning, settings.ica, seed)
    cleaning: dict[str, int | float | str] = {
        **counts,
        "channels": len(trials.channels),
        "removed_channels": " ".join(trials.removed),
        "artefact_share": trials.artefact_share,
    }
    if len(trials.channels) < MIN_CHANNELS:
        reason = f"Fewer than {MIN_CHANNELS} good channels are left."
        return DecodedVisit(
            [], excluded | {c.name: reason for c in usable}, pd.DataFrame(), cleaning
        )
    decoded = []
    for contrast, rows in usable.items():
        contrast_cues = complete.iloc[rows]
        labels = (contrast_cues["event"] == contrast.movement).to_numpy()
        scores, accuracy = decode_contrast(
            trials.epochs[rows], labels, contrast_cues["run"].to_numpy(), settings, seed
        )
        decoded.append(DecodedContrast(contrast, scores, accuracy, design_flaws(contrast_cues)))
    contrast, rows = next(iter(usable.items()))
    events = complete["event"].reset_index(drop=True).iloc[rows]
    examples = draw_trials(trials, events, contrast, settings, seed)
    return DecodedVisit(decoded, excluded, _spectra(trials, complete, settings), cleaning, examples)


def decode_contrast(
    epochs: np.ndarray,
    labels: np.ndarray,
    runs: np.ndarray,
    settings: MotorImagerySettings,
    seed: int,
) -> tuple[dict[str, float], np.ndarray]:
    """The measured columns of `peaks.csv` and the accuracy map, from time-ordered epochs."""
    grid = Grid.of(settings.grid)
    power = grid_power(epochs, settings.grid, settings.cleaning)
    for_folds, for_test, for_nesting = np.random.default_rng(seed).spawn(3)
    folds = decoding.draw_folds(
        labels, settings.decoding.folds, settings.decoding.repeats, for_folds
    )
    decisions = decoding.held_out_decisions(power, labels, folds, grid.neighbourhood)
    repeats = decoding.balanced_accuracy(decisions, labels)
    accuracy = repeats.mean(axis=-1)
    peak = decoding.peak_of(accuracy[:, grid.window], grid)
    at_peak = repeats[grid.frequencies == peak.frequency, grid.times == peak.latency][0]
    test = decoding.permutation_test(
        power, labels, runs, grid, settings.decoding, settings.alpha, for_test
    )
    nested = decoding.nested_accuracy(
        grid.in_window(power),
        labels,
        folds,
        decisions[:, grid.window],
        grid.neighbourhood,
        for_nesting,
    )
    scores = {
        **asdict(peak),
        "p_value": test.p_value,
        "nested_accuracy": nested,
        "covariance_accuracy": covariance_accuracy(epochs, labels, folds, settings),
        "standard_error": float(at_peak.std(ddof=1) / np.sqrt(len(at_peak))),
        **{f"tested_{name}": value for name, value in asdict(test.peak).items()},
        "chance_accuracy": test.chance,
        "onset": test.onset,
        "trials_movement": int(labels.sum()),
        "trials_other": int((~labels).sum()),
        **{f"{rhythm}_latency": seconds for rhythm, seconds in test.latencies.items()},
    }
    return scores, accuracy


def covariance_accuracy(
    epochs: np.ndarray, labels: np.ndarray, folds: np.ndarray, settings: MotorImagerySettings
) -> float:
    """Cross-validated balanced accuracy of CSP and LDA in one fixed band and window."""
    from eegstates.methods.motor_imagery.csp import CspClassifier

    cleaning, csp = settings.cleaning, settings.covariance
    filtered = butterworth(epochs, cleaning.sfreq, *csp.band_hz, cleaning.butterworth_order)
    window = in_window(filtered, csp.window, cleaning)
    covariances = window @ window.mT / window.shape[-1]
    decisions = np.empty((len(folds), len(labels)), bool)
    for repeat, tests in enumerate(folds):
        for test in tests:
            model = CspClassifier(csp.filters, csp.shrinkage).fit(covariances[~test], labels[~test])
            decisions[repeat, test] = model.predict(covariances[test])
    return float(decoding.balanced_accuracy(decisions, labels).mean())


def _spectra(trials: Trials, cues: pd.DataFrame, settings: MotorImagerySettings) -> pd.DataFrame:
    """Mean power density (`power_db`) by `condition`, `event`, `channel` and `frequency`."""
    frequencies, power = window_spectra(trials.epochs, settings.spectra.window, settings.cleaning)
    wanted = {name.casefold() for name in settings.spectra.channels}
    channels = {c: power[:, i] for i, c in enumerate(trials.channels) if c.casefold() in wanted}
    return pd.concat(
        pd.DataFrame(
            {
                "condition": condition,
                "event": event,
                "channel": channel,
                "frequency": frequencies,
                "power_db": 10 * np.log10(values[rows].mean(axis=0) + 1e-30),
            }
        )
        for (condition, event), rows in cues.groupby(["condition", "event"]).indices.items()
        for channel, values in (channels or {ALL_CHANNELS: power.mean(axis=1)}).items()
    )
