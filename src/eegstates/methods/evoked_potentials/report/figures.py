"""Figures of evoked potentials and of the prognosis made from them."""

import re
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from eegstates.report import style
from eegstates.report.drawing import GUIDE, legend_above, panels
from eegstates.report.names import capitalised

OUTCOMES = ("stable", "progressed")
PLURALS = {"hand": "Hands", "foot": "Feet"}
CLASSIFIER_NAMES = {"forest": "Random forest", "logistic": "Logistic regression"}
_WORDS: dict[str, Any] = {
    r"^(.*) (\d+) at ms$": r"time to \2% of \1 ms",
    r"^(.*(?:area|energy)) (\d+) to (\d+) ms$": r"time from \2 to \3% of \1 ms",
    r"^(.*) at ms$": r"time of \1 point ms",
    r"\bar(\d)": r"AR(\1)",
    r"(?<=\d) hz$": " Hz",
    r"(?<=\D) hz$": " (Hz)",
    r"(?<=\D) ms$": " (ms)",
    r" uv$": " (µV)",
    r" percent\b": "%",
    r"\b(rms|sd)\b": lambda word: word[0].upper(),
    r"\b(higuchi|hjorth|katz|petrosian|welch)\b": lambda name: name[0].title(),
}


def feature_name(code: str) -> str:
    """A feature's name for readers: `spectral_peak_hz` is "Spectral peak (Hz)"."""
    name = code.replace("_", " ")
    for pattern, words in _WORDS.items():
        name = re.sub(pattern, words, name)
    return capitalised(name)


def draw_traces(figure: Any, data: pd.DataFrame) -> None:
    """Draw example traces, each to its own scale, with their onsets and amplitudes."""
    groups = _by_limb(data)
    for axis, (limb, part) in zip(panels(figure, len(groups)), groups, strict=True):
        for example, trace in part.groupby("example"):
            span = np.ptp(trace["uv"])
            height = (trace["uv"] - trace["uv"].median()) / span - 1.1 * example
            axis.plot(trace["time_ms"], height, color=style.INK, linewidth=0.7)
            onset, size = trace[["latency_ms", "amplitude_uv"]].iloc[0]
            onset_height = np.interp(onset, trace["time_ms"], height)
            axis.plot(
                onset, onset_height, "|", color=style.ORANGE, markersize=12, markeredgewidth=1.5
            )
            axis.text(trace["time_ms"].max(), 0.15 - 1.1 * example, f"{size:.0f} µV", ha="right")
        axis.set(title=PLURALS[limb], xlabel="Time from the stimulus (ms)", yticks=[])
        axis.set_ylabel("Voltage (each trace to its own scale)")


def draw_responses(figure: Any, data: pd.DataFrame) -> None:
    """Draw each response's amplitude against its latency, by limb."""
    axis = figure.subplots()
    for index, (limb, part) in enumerate(_by_limb(data)):
        axis.scatter(
            part["latency_ms"],
            part["amplitude_uv"],
            s=12 if len(data) < 500 else 3,
            color=style.series_colour(index),
            marker=style.GROUP_MARKERS[index],
            linewidths=0,
            alpha=0.7,
            label=PLURALS[limb],
            rasterized=len(data) >= 500,
        )
    axis.set(xlabel="Latency (ms)", ylabel="Peak-to-peak amplitude (µV)")
    if data["amplitude_uv"].max() > 30 * data["amplitude_uv"].min():
        axis.set_yscale("log")
        axis.yaxis.set_major_formatter("{x:g}")
        axis.yaxis.set_minor_formatter("")
    axis.legend(markerscale=2)


def draw_learning_curve(figure: Any, data: pd.DataFrame) -> None:
    """Draw ROC AUC, with intervals, against the share of patients in training."""
    axes = figure.subplots(1, 2, sharey=True)
    for axis, (classifier, title) in zip(axes, CLASSIFIER_NAMES.items(), strict=True):
        for index, (suffix, label) in enumerate(
            {"": "Without waveform features", "_waveform": "With waveform features"}.items()
        ):
            part = data[data["model"] == classifier + suffix]
            axis.errorbar(
                100 * part["training_share"] + 1.2 * (index - 0.5),
                part["mean"],
                [part["mean"] - part["low"], part["high"] - part["mean"]],
                color=(style.GREY, style.GREEN)[index],
                marker=style.GROUP_MARKERS[index],
                elinewidth=0.7,
                label=label,
            )
        axis.axhline(0.5, **GUIDE)
        axis.set(title=title, xlabel="Patients in training (%)")
    axes[0].set_ylabel("ROC AUC in unseen patients")
    legend_above(figure, axes[0], 2)


def draw_test_sizes(figure: Any, data: pd.DataFrame) -> None:
    """Draw how often waveform features improve the ROC AUC, by the size of the test set."""
    lines = {
        "improved": "Improved",
        "significant": "Significant by DeLong's test",
        "by_patient": "Significant by patient",
    }
    axes = figure.subplots(1, 2, sharey=True)
    for axis, (classifier, title) in zip(axes, CLASSIFIER_NAMES.items(), strict=True):
        part = data[data["classifier"] == classifier]
        for index, (column, label) in enumerate(lines.items()):
            line_style = {"marker": "o^s"[index], "linestyle": style.series_dashes(index)}
            axis.plot(part["visits"], 100 * part[column], label=label, **line_style)
        axis.set(title=title, xlabel="Visits in the test set", xlim=(0, None), ylim=(-4, 104))
    axes[0].set_ylabel("Test sets (%)")
    legend_above(figure, axes[0], len(lines))


def draw_choices(figure: Any, data: pd.DataFrame) -> None:
    """Draw the share of splits in which each feature was ranked, and in which it was used."""
    groups = _by_limb(data)
    for axis, (limb, part) in zip(panels(figure, len(groups)), groups, strict=True):
        names = [fill(feature_name(code), 38) for code in part["feature"]]
        axis.barh(names, 100 * part["ranked"], color=style.LIGHT_GREY, label="Ranked")
        axis.barh(names, 100 * part["used"], 0.5, color=style.GREEN, label="Used")
        axis.set(title=PLURALS[limb], xlabel="Splits (%)", xlim=(0, 100))
        axis.invert_yaxis()
    legend_above(figure, axis, 2)


def draw_distributions(figure: Any, data: pd.DataFrame) -> None:
    """Draw histograms of features by outcome. The outer 1% at each end joins the end bins."""
    groups = list(data.groupby(["panel", "feature"], sort=False))
    axes = panels(figure, len(groups), 2)
    for axis, ((panel, feature), part) in zip(axes, groups, strict=True):
        low, high = part["value"].quantile([0.01, 0.99])
        edges = np.histogram_bin_edges(part["value"], 20, (low, high))
        for label, values in part.groupby("label")["value"]:
            counts = np.histogram(values.clip(low, high), edges)[0]
            axis.stairs(
                100 * counts / len(values),
                edges,
                color=style.GROUP_COLOURS[label],
                linestyle=style.series_dashes(label),
                linewidth=1.2,
                label=OUTCOMES[label].capitalize(),
            )
        axis.set(title=panel, xlabel=feature_name(feature), ylabel="Visits of that outcome (%)")
    legend_above(figure, axes[0], 2)


def _by_limb(data: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [(limb, part) for limb in PLURALS if len(part := data[data["limb"] == limb])]
