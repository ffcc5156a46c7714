"""The report's account of the `full` model: what it uses, by band and scalp site."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Outcome
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.words import joined, number
from eegstates.evaluation.model import Evaluation
from eegstates.methods.cross_spectral.model import Full
from eegstates.methods.cross_spectral.patterns import MEASURES, Explanation, pattern_importances
from eegstates.methods.cross_spectral.settings import FullParameters, FullSettings
from eegstates.report import style
from eegstates.report.audit.names import LEADING_FEATURES, quoted
from eegstates.report.names import condition_name
from eegstates.report.page import Figure, Section, Table
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts
from eegstates.report.scalp import draw_scalp
from eegstates.signal.positions import channel_positions

_MODEL = quoted(Full.title)
_VIEW_NAMES = {
    "power": "Power and coherence",
    "in_phase": "In-phase coupling",
    "lagged": "Lagged coupling",
    "states": "Time in states",
}
_LEAST_FOR_MAPS = 6
_MOST_BARS = 12
_SITES_NAMED = 3
_COUPLING = "coupling"
_PENALTY = (
    "The model was penalised for responding to simulated filters, amplifier noise and muscle "
    "activity, which were applied to the training people's cross-spectra."
)


def full_parts(full: Evaluation, cohort: Cohort, parameters: FullParameters) -> Parts:
    """The section, Methods text and importances of `full`."""
    importances = pattern_importances(full.explanation)
    importances.insert(0, "model", full.name)
    in_brief = [
        f"{_MODEL} was a ridge regression on cross-spectral matrices, their logarithms and the "
        "time in brain states, calibrated within the training people and read through its "
        "activation patterns (Haufe et al., 2014).",
        *([_PENALTY] if parameters.full.ignore_equipment else []),
    ]
    leading = Section(LEADING_FEATURES, [_leading_pattern(full.explanation, cohort.outcome)])
    return Parts(
        sections=[patterns_section(full.explanation, cohort.outcome)],
        methods=full_methods(parameters.spectral, parameters.full, len(cohort.channels)),
        tables={"importances": importances},
        paper=Paper(sections=[method("Cross-spectra", in_brief), leading]),
    )


def joint_parts(joint: Evaluation, cohort: Cohort, parameters: FullParameters) -> Parts:
    """The Methods text of `full_covariates`."""
    sentence = (
        f"For {quoted(joint.title)}, the covariates were fitted by ridge regression, and {_MODEL} "
        "to the leave-one-out residuals of that fit."
    )
    return Parts(methods=[sentence])


def _leading_pattern(explanation: Explanation, outcome: Outcome) -> str:
    patterns = explanation.patterns
    strongest = patterns.loc[patterns["power"].abs().idxmax()]
    several = patterns["condition"].nunique() > 1
    condition = f" ({condition_name(str(strongest['condition']))})" if several else ""
    leading = max(explanation.shares, key=explanation.shares.__getitem__)
    return (
        f"{_MODEL} leans most on {_VIEW_NAMES[leading].lower()}. In power, {outcome.high_score} "
        f"goes most with {'more' if strongest['power'] > 0 else 'less'} {strongest['band']} at "
        f"{strongest['channel']}{condition}, with r = {number(strongest['power'])}."
    )


def patterns_section(explanation: Explanation, outcome: Outcome) -> Section:
    """The supplement's section on the activation patterns, by band and scalp site."""
    return Section(
        f"What {_MODEL} uses",
        [
            "These are patterns and not weights: each shows how a measure correlates with the "
            "model's output. They come from the fit on everyone, so they describe and do not test. "
            "A model at chance has patterns too, and a confound shows here just as disease does.",
            _share_table(explanation),
            _figure(explanation.patterns, outcome.high_score),
        ],
    )


def full_methods(spectral: SpectralSettings, settings: FullSettings, n_channels: int) -> list[str]:
    """Sentences for the methods paragraph."""
    averaged, coupled = spectral.uses_average_reference(n_channels), spectral.coupled(n_channels)
    bands = joined([f"{low:g}–{high:g}" for _, low, high in spectral.sub_bands()])
    among = f" among {len(coupled)} of the channels" if len(coupled) < n_channels else ""
    return [
        f"For {_MODEL}, cross-spectral matrices{among} were averaged per condition in the "
        f"bands {bands} Hz, "
        f"{'under the average reference' if averaged else 'in the recorded reference'}, with each "
        "window weighted by the reciprocal of its band power, "
        "and the slope of power within each band removed.",
        "Its features formed four views. The first held the logarithm of relative power in "
        f"{spectral.parts_per_band} parts of each band, as its mean over the scalp, each channel's "
        "departure from that mean and the slopes of both along the spectrum, with their "
        "differences between conditions; the median change in band power between successive "
        "windows; and squared coherence. Two held the real and the imaginary parts of the "
        f"trace-free matrix logarithms (shrinkage {settings.shrinkage:g}), as their mean over "
        "bands and each band's departure from it. The last held the occupancy and persistence of "
        "4, 8 and 12 k-means states of regional band power, fitted on the training people where "
        "recordings were long enough.",
        f"They were standardised on the training people and clipped at ±{settings.clip:g}; missing "
        "values took the training mean. Ridge regression was fitted per condition, on the people "
        "who had it, and averaged. The weights of the views, and the penalty "
        f"({joined([f'{p:g}' for p in settings.penalties])}), were averaged by their marginal "
        "likelihood on the training people.",
        "Scores were calibrated on leave-one-out decisions.",
    ]


def _share_table(explanation: Explanation) -> Table:
    rows = []
    for view, name in _VIEW_NAMES.items():
        low, high = explanation.shares_by_split[view].quantile([0.1, 0.9])
        top = explanation.patterns.melt(["band", "channel"], list(chain(*MEASURES.values())))
        top = top[top["variable"].isin(MEASURES.get(view, []))]
        top = top[top["value"].abs() > 0].sort_values("value", key=np.abs, ascending=False)
        top = top.drop_duplicates(["band", "channel"]).head(_SITES_NAMED)
        kinds = (" " + top["variable"]).where(top["variable"] != view, "")
        names = top["band"] + kinds + " at " + top["channel"]
        rows.append(
            {
                "Measure": name,
                "Share, fitted on everyone": f"{explanation.shares[view]:.0%}",
                "In 8 of 10 splits": f"{low:.0%} to {high:.0%}",
                "Strongest patterns": ", ".join(names) or None,
            }
        )
    caption = (
        "The model's four views of the EEG. In-phase coupling includes volume conduction; "
        "lagged coupling cannot come from it. The states are recurring patterns of band power."
    )
    return Table(caption, pd.DataFrame(rows))


def _figure(patterns: pd.DataFrame, high_score: str) -> Figure:
    channels = list(patterns["channel"].unique())
    positions = channel_positions(channels)
    unknown = int(np.isnan(positions[:, 0]).sum())
    mapped = len(channels) - unknown >= max(_LEAST_FOR_MAPS, len(channels) / 2)
    rows = patterns["condition"].nunique() + 2
    caption = (
        f"Patterns of {_MODEL}. Relative power, and its fluctuation from window to window: "
        f"red means that more of it goes with {high_score}, and blue less. Coupling: how "
        "closely a site's links to all other sites follow the score, in either direction. "
        + ("The last two rows are means over conditions." if rows > 3 else "")
    ).strip()
    if mapped:
        caption += " The nose is up, and the left ear on the left."
        if unknown:
            caption += f" {unknown} channels of unknown position are not drawn."
        size = (style.WIDE, 0.3 + 1.2 * rows)
        return Figure("full_patterns", caption, draw_maps, patterns, size, {"positions": positions})
    if len(channels) > _MOST_BARS:
        caption += f" Shown are the {_MOST_BARS} channels with the strongest patterns."
    size = (style.WIDE, rows * (0.8 + 0.12 * min(len(channels), _MOST_BARS)))
    return Figure("full_patterns", caption, draw_bars, patterns, size)


def draw_maps(figure: Any, data: pd.DataFrame, positions: np.ndarray) -> None:
    """Draw the patterns as scalp maps, with a column per band."""
    labels, bands, values = _panels(data)
    # Placed by hand, because laying out this many panels takes as long as drawing them.
    figure.set_layout_engine(None)
    height = (1 - 0.3 / figure.get_figheight()) / len(labels)
    frame = {"left": 0.03, "right": 0.89, "bottom": 0, "top": height * len(labels)}
    spacing = {"wspace": 0.03, "hspace": 0.03}
    grid = figure.subplots(len(labels), len(bands), squeeze=False, gridspec_kw=frame | spacing)
    for rows, label, bottom in (
        (slice(-1), "Correlation with the score, r", height),
        (slice(-1, None), "RMS of r", 0),
    ):
        limit = float(np.nanmax(np.abs(values[rows]))) or 1.0
        for axes, panel in zip(
            grid[rows].flat, values[rows].reshape(-1, len(positions)), strict=True
        ):
            image = draw_scalp(axes, panel, positions, limit)
            if rows.stop is None:
                image.set(cmap=style.SEQUENTIAL, clim=(np.nanmin(values[rows]), limit))
        bar = figure.add_axes((0.9, bottom + 0.1 * height, 0.015, (len(grid[rows]) - 0.2) * height))
        figure.colorbar(image, bar, label=label)
    for axes, band in zip(grid[0], bands, strict=True):
        axes.set_title(band, y=1)
    for axes, label in zip(grid[:, 0], labels, strict=True):
        axes.text(-0.02, 0.5, label, rotation=90, ha="right", va="center", transform=axes.transAxes)


def draw_bars(figure: Any, data: pd.DataFrame) -> None:
    """Draw the patterns as bars, for a montage that is too sparse for maps."""
    labels, bands, values = _panels(data)
    strongest = np.sort(np.argsort(-np.nansum(values**2, axis=(0, 1)), kind="stable")[:_MOST_BARS])
    names = data["channel"].unique()[strongest]
    grid = figure.subplots(len(labels), len(bands), sharex="row", sharey=True, squeeze=False)
    for row, label, panels in zip(grid, labels, values[..., strongest], strict=True):
        signed = label != _COUPLING
        for axes, panel in zip(row, panels, strict=True):
            colours = np.where(panel > 0, style.PATIENT, style.CONTROL) if signed else style.GREY
            axes.barh(np.arange(len(names)), panel, color=colours)
            axes.axvline(0, color=style.INK, linewidth=0.6)
            axes.set_xlabel("Correlation, r" if signed else "RMS of r")
        row[0].set_ylabel(label)
    for axes, band in zip(grid[0], bands, strict=True):
        axes.set_title(band)
    grid[0, 0].set_yticks(np.arange(len(names)), names)
    grid[0, 0].invert_yaxis()


def _panels(data: pd.DataFrame) -> tuple[list[str], list[str], np.ndarray]:
    """Row labels, bands, and values of shape (rows, bands, channels). Coupling comes last."""
    conditions, bands = list(data["condition"].unique()), list(data["band"].unique())
    shape = (len(conditions), len(bands), -1)
    power, fluctuation, in_phase, lagged = (
        data[name].to_numpy().reshape(shape)
        for name in ("power", "fluctuation", "in_phase", "lagged")
    )
    coupling = np.sqrt(np.square([in_phase, lagged]).mean(axis=(0, 1)))
    labels = [f"power, {name}" for name in conditions] if len(conditions) > 1 else ["power"]
    values = np.array([*power, fluctuation.mean(axis=0), coupling])
    return [*labels, "fluctuation", _COUPLING], bands, values
