"""All that the markers add to a report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import CONFOUNDS, Code
from eegstates.core.words import counted, joined, percent, shortened
from eegstates.evaluation.audit.baselines import ACQUISITION
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.confounds import UNLISTED
from eegstates.evaluation.change import regression_findings
from eegstates.evaluation.markers.relations import MarkerRelations
from eegstates.markers import aperiodic, visit, welch
from eegstates.markers.catalogue import main_markers
from eegstates.markers.cohort import CohortMarkers
from eegstates.report import style
from eegstates.report.audit.names import WHAT_DIFFERS, fact_name
from eegstates.report.markers import figures, tables
from eegstates.report.markers.finding import finding_sentence
from eegstates.report.markers.traces import quality_section
from eegstates.report.names import adjustment_phrase, capitalised, condition_name
from eegstates.report.page import Details, Figure, Section, Spare, Topic
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts
from eegstates.report.scalp import NOSE_UP
from eegstates.signal.positions import channel_positions

_MOST_SPECTRA = 300  # of a group; more faint lines only fill the panel
_TWO_FAMILIES = (
    "The paper counts tests of clinical markers, which are mostly shares of power, ratios and "
    "frequencies. The models' features are counted apart: they are mostly absolute amplitudes, "
    "which also vary with skull and electrodes, and their tests are corrected among themselves. "
    "So many of one kind can differ where none of the other does."
)


def markers_parts(
    cohort: Cohort, markers: CohortMarkers, relations: MarkerRelations, audit: Audit | None
) -> Parts:
    """The markers' parts of a report: a section on what differs, and one of raw signal."""
    if markers.rows.empty:
        return Parts()
    imbalanced = [confound for confound in (audit.confounds if audit else []) if confound.found]
    set_up = {
        fact: fact_name(confound.baseline, fact)
        for confound in imbalanced
        if confound.baseline == ACQUISITION
        for fact in confound.imbalanced_columns
    }
    doubts = {*CONFOUNDS, Code.MISPLACED_CHANNELS, Code.MIXED_REFERENCES, Code.MIXED_UNITS}
    confounded = any(f.code in doubts and f.level == "warning" for f in cohort.findings)
    confounded |= any(confound.baseline == UNLISTED for confound in imbalanced)
    related = bool(relations.contrasts)
    headline = [finding_sentence(markers, relations, set_up, confounded)] if related else []
    significant = relations.effects["q"] <= relations.settings.false_discovery_rate
    results = {"marker_effects": relations.effects} if related else {}
    return _results(markers, relations, set_up, headline) + Parts(
        headline=headline,
        findings=regression_findings(
            relations.effects, relations.settings.false_discovery_rate, "marker"
        ),
        sections=[quality_section(cohort, markers, relations)],
        methods=[
            *measuring_sentences(markers),
            *(_testing_sentences(relations) if related else []),
        ],
        paper=Paper(sections=[method("Clinical markers", _methods_in_brief(relations))]),
        tables={"markers": markers.table, "marker_reliability": relations.reliability, **results},
        summary={
            "markers": {"tested": relations.effects["q"].count(), "related": significant.sum()}
        },
    )


def measuring_sentences(markers: CohortMarkers) -> list[str]:
    """How the markers were measured, for a Methods text."""
    bands = ", ".join(f"{name} {low:g}–{high:g}" for name, (low, high) in markers.bands.items())
    fit, alpha, scales = (
        "{:g}–{:g}".format(*span)
        for span in (aperiodic.FIT_HZ, aperiodic.ALPHA_HZ, visit.FLUCTUATION_SECONDS)
    )
    return [
        f"Clinical markers came from spectra (Welch, 1967) in {welch.WINDOW_SECONDS} s Hann "
        f"windows with 50% overlap, in the {'average' if markers.averaged else 'recorded'} "
        f"reference, without windows in which a channel had over {welch.LOUD_RATIO} times its "
        "median amplitude (at most half of them).",
        f"Power was summed in bands ({bands} Hz) and divided by its total over their range. A "
        f"power law was fitted under the peaks of the spectrum at {fit} Hz, as far as the "
        "recordings' filters passed them (after Donoghue et al., "
        f"2020), and the alpha peak was the strongest distinct peak above it at {alpha} Hz "
        "(one in the theta range only without a clear faster one), at parietal and occipital "
        "channels where there were any. The ratio of slow to fast power was relative delta and "
        "theta over alpha and beta, and asymmetry the mean log ratio of right to left power."
        + (
            " Reactivity was the fall in posterior alpha power on opening the eyes."
            if markers.values["alpha_reactivity"].count()
            else ""
        ),
        "Lagged coupling was the debiased root mean square of imaginary coherence over channel "
        "pairs (Nolte et al., 2004). The DFA exponent (Hardstone et al., 2012) and multifractal "
        f"width (Kantelhardt et al., 2002) were those of the {alpha} Hz envelope over {scales} s.",
    ]


def _methods_in_brief(relations: MarkerRelations) -> list[str]:
    sentences = [
        "Band power, the alpha peak, the aperiodic slope and other markers came from power spectra "
        "(Welch, 1967)."
    ]
    if relations.contrasts:
        sentences.append(
            "Those of each person's first visit were related to the outcome by "
            f"{relations.contrasts[0].measure.method}, {_adjustment(relations)}, at a false "
            f"discovery rate of {percent(relations.settings.false_discovery_rate)} (Benjamini and "
            "Hochberg, 1995)."
        )
    return sentences


def _testing_sentences(relations: MarkerRelations) -> list[str]:
    settings = relations.settings
    return [
        "Each test took those who had the marker and every covariate. Shares were taken as logits, "
        "powers and ratios as logarithms, and coupling and width as square roots.",
        *(
            ["A relation had to hold both with and without adjustment for the first score."]
            if relations.contrasts[0].outcome.baseline_values()
            else []
        ),
        f"Scalp maps of relative power were tested against the largest statistic over channels, "
        f"bands and conditions in {settings.confound_permutations:,} permutations (Nichols and "
        "Holmes, 2002). Reliability was the intraclass correlation between the halves of each "
        "recording, stepped up by the Spearman–Brown formula.",
    ]


def _adjustment(relations: MarkerRelations) -> str:
    return adjustment_phrase(relations.adjusted_for)


def _results(
    markers: CohortMarkers,
    relations: MarkerRelations,
    set_up: Mapping[str, str],
    finding: list[str],
) -> Parts:
    """The section on what differs: the `finding` with its figures, and the supplement's tables."""
    effects, rate = relations.effects.dropna(subset="q"), relations.settings.false_discovery_rate
    sentences, maps, tested = list(finding), [], []
    if len(effects):
        passing = (effects["q"] <= rate).sum()
        overlap = "; markers overlap, so these are not so many findings" if passing > 1 else ""
        sentences.append(
            f"Of {counted(len(effects), 'test')} of markers, {passing or 'none'} pass the false "
            f"discovery rate{overlap}."
        )
        if set_up:
            sentences.append(
                "The set-up is not adjusted for, so any difference may come from the equipment."
            )
        maps, tested = (
            _maps_figure(markers, relations),
            [_TWO_FAMILIES, *_effect_blocks(relations, effects)],
        )
    title = WHAT_DIFFERS if relations.contrasts else "Spectra and clinical markers"
    spectra = Spare([spectra_figure(markers, relations.people, relations.groups)])
    blocks = [" ".join(sentences), spectra, Spare(maps, 1)]
    details = [Details("Clinical markers", [*tested, *tables.value_tables(markers, relations)])]
    return Parts(
        sections=[Section(title, details, Topic.DIFFERENCES)],
        paper=Paper(sections=[Section(title, blocks, Topic.DIFFERENCES)]),
    )


def spectra_figure(
    markers: CohortMarkers, visits: np.ndarray, groups: Mapping[str, np.ndarray]
) -> Figure:
    """The spectra of each of `groups`, which are masks of `visits`."""
    medians, people, start = [], {}, 0
    for region, spectra in markers.spectra.items():
        for condition in markers.conditions:
            rows = markers.rows_of(condition, visits)
            for name, members in groups.items():
                of_group = spectra[rows[members & (rows >= 0)]]
                if (has_bin := np.isfinite(of_group).any(axis=0)).any():
                    keys = {"region": region, "condition": condition, "group": name}
                    line = {"hz": welch.grid(len(has_bin))[has_bin]}
                    median = np.nanmedian if np.isnan(of_group[:, has_bin]).any() else np.median
                    line["median_db"] = median(of_group[:, has_bin], axis=0).astype(float).round(2)
                    medians.append(pd.DataFrame(keys | line))
                    people[str(start)] = of_group[_evenly_spaced(len(of_group))][:, has_bin]
                    start += has_bin.sum()
    data = pd.concat(medians, ignore_index=True)
    crowded = any(members.sum() > _MOST_SPECTRA for members in groups.values())
    who = f"up to {_MOST_SPECTRA} of its people" if crowded else "every person"
    caption = (
        f"Power spectra over the whole recorded range: each group's median, with {who} faintly "
        "behind it. A steep edge or a narrow spike comes from the equipment, and should be the "
        "same in every group."
    )
    count = len(data.drop_duplicates(["region", "condition"]))
    across = figures.spectra_columns(len(markers.conditions))
    size = (style.WIDE, 0.6 + (1.7 if across > 2 else 1.4) * -(-count // across))
    return Figure("spectra", caption, figures.draw_spectra, data, size, {"people": people})


def _evenly_spaced(people: int) -> np.ndarray:
    return np.linspace(0, people - 1, min(people, _MOST_SPECTRA)).round().astype(int)


def _effect_blocks(relations: MarkerRelations, effects: pd.DataFrame) -> list[Any]:
    main = main_markers(effects["marker"].unique())
    data = pd.DataFrame({"marker": main}).merge(effects)[list(effects.columns)]
    if data.empty:
        return []
    settings, unit = relations.settings, relations.contrasts[0].measure.unit
    caption = (
        f"The main markers against the outcome ({joined([c.title for c in relations.contrasts])}), "
        f"with {percent(settings.confidence)} intervals, {_adjustment(relations)}."
    )
    options = {"unit": unit, "rate": settings.false_discovery_rate}
    size = (style.WIDE, 0.9 + len(main) * (0.1 + 0.06 * len(relations.contrasts)))
    filled = f"{caption} Filled marks pass the false discovery rate."
    return [
        Figure("marker_effects", filled, figures.draw_effects, data, size, options),
        *tables.effect_tables(data, unit, settings.confidence),
    ]


def _maps_figure(markers: CohortMarkers, relations: MarkerRelations) -> list[Any]:
    maps, alpha = relations.maps, 1 - relations.settings.confidence
    maps = maps[maps.groupby(["contrast", "condition"])["effect_size"].transform("count") > 0]
    places, marked = channel_positions(markers.channels), maps["p_family"] <= alpha
    test = (
        f"{marked.sum()} of {len(maps)} pass a permutation test at {percent(round(alpha, 6))} that "
        "allows for all channels, bands and conditions"
    )
    if maps.empty or np.isnan(places).all():
        return [f"Without positions there are no scalp maps. Of channels by bands, {test}."]
    labels = maps["contrast"].map(lambda title: shortened(title, 24))
    if len(markers.conditions) > 1:
        labels += "\n" + maps["condition"].map(lambda c: capitalised(condition_name(c)))
    data = maps.assign(row=labels, value=maps["effect_size"], marked=marked)
    caption = (
        f"Relative power against the outcome at each channel, {_adjustment(relations)}. Red is "
        f"more and blue less. Rings mark where {test}. {NOSE_UP}"
    )
    rows = len(maps.drop_duplicates(["contrast", "condition"]))
    options = {"places": places, "unit": relations.contrasts[0].measure.unit}
    size = (style.WIDE, 0.3 + 1.25 * rows)
    return [Figure("marker_maps", caption, figures.draw_maps, data, size, options, rows > 1)]
