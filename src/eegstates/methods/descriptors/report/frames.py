"""Report parts on the frames: their bands, their limits and the methods paragraph."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.grouping import grouping_of
from eegstates.core.words import joined, percent
from eegstates.methods.descriptors.bank import frame_descriptors
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.table import DescriptorTable
from eegstates.methods.descriptors.wavelets import SUB_BANDS, band_edges
from eegstates.report.methods import pass_band_sentences
from eegstates.report.page import Section, Table, Topic
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts


def frames_section(table: DescriptorTable, settings: DescriptorSettings) -> Section:
    framing, counts = table.framing, table.n_frames[table.n_frames > 0]
    low, high = counts.min(), counts.max()
    bands = pd.DataFrame(
        {
            "Band": SUB_BANDS,
            "Hz": _band_ranges(table),
            "Independent values in a frame": _independent_values(table).round(1),
        }
    )
    limits = [
        {
            "Descriptors": ", ".join(names).replace("_", " "),
            "Values needed": needed,
            "Frame too short in": joined(short) or "no band",
        }
        for needed, names, short in _limits(table, settings)
    ]
    return Section(
        "Frames and their limits",
        [
            f"Each visit gave {low if low == high else f'{low} to {high}'} frames per condition, "
            f"of {framing.length} samples at {framing.sfreq:g} Hz. A band holds about twice its "
            "width times the frame's length in independent values, however many "
            "samples stand for them.",
            Table("The wavelet sub-bands at this sampling rate.", bands),
            Table(
                "Where a frame is too short for an estimate, by rule of thumb.",
                pd.DataFrame(limits),
            ),
            "Such an estimate can still tell groups apart once it is averaged over frames, but it "
            "mostly reflects the band's spectrum. Do not read it as the dimension or entropy of "
            "the brain's dynamics. Longer frames are set with `descriptors.signal.frame_ms`.",
        ],
        Topic.LIMITATIONS,
    )


def frame_findings(
    cohort: Cohort, table: DescriptorTable, settings: DescriptorSettings
) -> list[Finding]:
    findings = []
    limits = _limits(table, settings)
    if any(short for *_, short in limits):
        nowhere = [name for _, names, short in limits if short == SUB_BANDS for name in names]
        which = f", and for {joined(nowhere).replace('_', ' ')} in every band" if nowhere else ""
        sentence = (
            f"Frames of {settings.signal.frame_ms:g} ms are too short for some estimates to mean "
            f"much in the slower bands{which}."
        )
        findings.append(Finding(Code.SHORT_FRAMES, sentence, "note"))
    lacking = np.isnan(table.rows).all(axis=1).any(axis=1)
    if lacking.any():
        sentence = (
            f"Some descriptors are blank for {lacking.sum()} of {len(lacking)} visits, because a "
            "condition is missing or a recording is too short for the long-range measures."
        )
        if cohort.has_outcome:
            grouping = grouping_of(cohort)
            counts = [
                f"{title}: {sum(grouping.codes[lacking] == code)}"
                for code, title in grouping.titles.items()
            ]
            sentence += (
                f" {'; '.join(counts)}. In the models, the training people's mean stands in."
            )
        findings.append(Finding(Code.MISSING_DESCRIPTORS, sentence, "note"))
    return findings


def descriptor_methods(
    cohort: Cohort, table: DescriptorTable, settings: DescriptorSettings
) -> Parts:
    signal, measures, dfa = settings.signal, settings.measures, settings.fluctuation
    steps = [f"analysed at {table.framing.sfreq:g} Hz"]
    steps += [f"high-passed at {signal.high_pass_hz:g} Hz"] if signal.high_pass_hz else []
    steps += (
        [f"notched at {joined([f'{f:g}' for f in signal.mains_hz])} Hz"] if signal.mains_hz else []
    )
    bands = [f"{name} {hz}" for name, hz in zip(SUB_BANDS, _band_ranges(table), strict=True)]
    amount = (
        "All" if signal.seconds == "all" else f"Up to {signal.seconds:g} s, drawn at random, of the"
    )
    framing = [
        f"Following Mohseni and Moghaddasi (2022), signals were {joined(steps)}, and divided by "
        f"the {signal.wavelet} wavelet into five sub-bands ({', '.join(bands)} Hz).",
        *pass_band_sentences(cohort),
        f"{amount} usable signal of each recording was cut into frames of {signal.frame_ms:g} ms "
        f"with {percent(signal.overlap)} overlap.",
        f"Measures of amplitude, entropy, fractal dimension and scaling in each channel and band "
        f"gave {len(table.columns):,} descriptors.",
    ]
    measured = [
        "Each frame, channel and band gave the logarithms of its integral, mean absolute value, "
        f"third to fifth moments, RMS, v-order ({measures.v_order}), waveform length and Welch "
        f"power, and its zero crossings, spectral entropy, sample entropy (m = "
        f"{measures.entropy_order}, r = {measures.entropy_tolerance:g} SD), Katz, Petrosian, "
        f"Higuchi (k up to {measures.higuchi_k_max}) and correlation (embedding "
        f"{measures.embedding}) dimensions and detrended fluctuation exponent.",
        f"Up to {dfa.most_seconds:g} s of each recording gave multifractal detrended fluctuation "
        f"measures (q from −{dfa.highest_order} to {dfa.highest_order}, windows of "
        f"{_span(dfa.multifractal_seconds)} s) and the long-range exponent of each band's "
        f"envelope ({_span(dfa.envelope_seconds)} s).",
    ]
    return Parts(methods=measured, paper=Paper(sections=[method("Descriptors", framing)]))


def model_methods(settings: DescriptorSettings) -> list[str]:
    ants, swarm = settings.ant_colony, settings.grasshopper
    return [
        f"Frames were averaged into {settings.rows_per_visit} rows per visit and standardised on "
        f"the training people, whose mean stood in for a missing value, up to ±{settings.clip:g} "
        "SD. A visit's score came from the mean decision of a class-balanced RBF support vector "
        "machine over its rows.",
        f"Untuned machines (C = {settings.plain_c:g}, gamma = 1 / features) saw the descriptors of "
        f"the waveform, of the spectrum, both, or the {ants.max_features} with the most "
        "information gain.",
        f"In {settings.inner_folds} inner folds of training people, {ants.n_ants} ants chose "
        f"{ants.min_features} to {ants.max_features} features over {ants.n_iterations} iterations, "
        "guided by information gain and a linear discriminant's error; "
        f"{swarm.n_grasshoppers} grasshoppers (Saremi, Mirjalili and Lewis, 2017), the best of "
        f"{swarm.n_scouts}, then tuned C and gamma "
        f"over {swarm.n_iterations} iterations to maximise {1 - swarm.g_mean_weight:g} × "
        f"accuracy + {swarm.g_mean_weight:g} × the geometric mean of sensitivity and specificity.",
    ]


def _limits(
    table: DescriptorTable, settings: DescriptorSettings
) -> list[tuple[int, list[str], tuple[str, ...]]]:
    """For each number of values needed: the descriptors, and the bands that fall short."""
    bank = frame_descriptors(settings.measures, table.framing.sfreq)
    values = dict(zip(SUB_BANDS, _independent_values(table), strict=True))
    return [
        (
            needed,
            [descriptor.name for descriptor in bank if descriptor.min_values == needed],
            tuple(band for band in SUB_BANDS if values[band] < needed),
        )
        for needed in sorted({descriptor.min_values for descriptor in bank})
    ]


def _independent_values(table: DescriptorTable) -> np.ndarray:
    framing = table.framing
    return 2 * np.diff(band_edges(framing.sfreq)) * framing.length / framing.sfreq


def _band_ranges(table: DescriptorTable) -> list[str]:
    edges = band_edges(table.framing.sfreq).round(1)
    return [_span(edges[band : band + 2]) for band in range(len(SUB_BANDS))]


def _span(limits: tuple[float, float] | np.ndarray) -> str:
    return f"{limits[0]:g}–{limits[1]:g}"
