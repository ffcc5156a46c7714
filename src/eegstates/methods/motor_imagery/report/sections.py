"""The sections of the motor imagery report."""

import math

import numpy as np
import pandas as pd

from eegstates.core.words import p_text
from eegstates.methods.motor_imagery.cohort import Decoding
from eegstates.methods.motor_imagery.grid import Grid
from eegstates.methods.motor_imagery.morlet import frequency_resolution, time_resolution
from eegstates.methods.motor_imagery.report import figures
from eegstates.methods.motor_imagery.settings import GridSettings, MotorImagerySettings
from eegstates.report import style
from eegstates.report.anonymous_tables import anonymous_labels
from eegstates.report.page import Figure, Section, Spare, Table, Topic

MAPS_PER_FIGURE = 15
MOST_LETTERED_MAPS = 6
CONTRASTS_PER_FIGURE = 6
_LINES = "The solid line is the cue, and the peak is sought between the dotted lines."


def peaks_section(
    peaks: pd.DataFrame, sentences: list[str], settings: MotorImagerySettings
) -> Section:
    """Section on whether each movement can be decoded."""
    peaks = _with_person(peaks)
    columns = ["person", "contrast", "accuracy", "standard_error", "tested_accuracy"]
    columns += ["chance_accuracy", "nested_accuracy", "covariance_accuracy"]
    pages = peaks[columns].groupby(pd.factorize(peaks["contrast"])[0] // CONTRASTS_PER_FIGURE)
    caption = (
        "Peaks against chance, a panel per contrast. A tested peak above the grey bar has "
        f"p ≤ {settings.alpha:g}; the dotted line is guessing."
    )
    drawn = [
        Figure(
            f"peaks_{page + 1}",
            caption,
            figures.draw_peaks,
            rows,
            (style.WIDE, 0.8 + 1.5 * rows["contrast"].nunique()),
        )
        for page, rows in pages
    ]
    blocks = [" ".join(sentences), drawn[0], *(Spare([figure]) for figure in drawn[1:])]
    return Section("Can the movements be decoded?", blocks, Topic.MAIN_RESULT)


def timing_section(decoding: Decoding, sentence: str, grid: GridSettings) -> Section:
    """Section on the frequency and latency of the peaks, with the mean maps of accuracy."""
    best = _with_person(decoding.peaks)[["person", "contrast", "frequency", "latency", "decodable"]]
    figure = Figure(
        "best_frequencies",
        "(A) Frequency and (B) latency of each peak. Open marks are not decodable, and could "
        "lie anywhere. Where mu and beta rhythms decode about equally well, either may win.",
        figures.draw_best,
        best,
        (style.WIDE, 3.8 + 0.2 * math.ceil(best["contrast"].nunique() / 3)),
        {"limits": {"frequency": grid.frequencies, "latency": grid.peak_window}},
    )
    blocks = [sentence, figure, Spare(_mean_maps(decoding, grid), 3)]
    return Section("At which frequency, and how soon?", blocks, Topic.MAIN_RESULT)


def signals_section(decoding: Decoding, settings: MotorImagerySettings) -> Section:
    """The supplement's section on the wavelets' resolution, with spectra and example trials."""
    (start, stop), spectra = settings.spectra.window, _mean_spectra(decoding)
    caption = "The true resolution of the maps, as full widths at half height."
    blocks: list[object] = [Table(caption, _resolution(settings.grid))]
    if len(spectra):
        caption = f"Cleaned spectra from {start:g} to {stop:g} s after the cue, over people."
        size = (style.WIDE, 0.8 + 1.7 * spectra["group"].nunique())
        blocks.append(Figure("spectra", caption, figures.draw_spectra, spectra, size))
    if len(trials := decoding.single_trials):
        caption = (
            "Single trials, cleaned and filtered: a row for one person of each group. Left, one "
            "trial of each class; right, their spectra from between the dotted lines. People and "
            "trials are drawn at random, so they need not show the drop in power that is decoded."
        )
        size, options = (style.WIDE, 1.9 * trials["subject"].nunique()), {"window": (start, stop)}
        blocks.append(Figure("single_trials", caption, figures.draw_trials, trials, size, options))
    return Section("Resolution, spectra and single trials", blocks, Topic.MAIN_RESULT)


def _mean_maps(decoding: Decoding, settings: GridSettings) -> list[Figure]:
    grid = Grid.of(settings)
    means = []
    for keys, group_peaks in decoding.first_peaks.groupby(["kind", "mode", "group"], sort=False):
        people = [
            decoding.maps[rows.index].mean(axis=0) for _, rows in group_peaks.groupby("subject")
        ]
        title = f"{', '.join(filter(None, keys[::-1]))} (n\N{NBSP}=\N{NBSP}{len(people)})"
        means.append(_tidy_map(title, np.mean(people, axis=0), grid))
    top = max([0.6, *(math.ceil(20 * panel["accuracy"].max()) / 20 for panel in means)])
    return _map_figures("mean_maps", f"Mean maps over n people. {_LINES}", means, settings, top)


def maps_section(decoding: Decoding, settings: GridSettings) -> Section:
    """The supplement's section of each person's peaks and maps of accuracy."""
    grid, peaks = Grid.of(settings), _with_person(decoding.peaks)
    person_maps = [
        _tidy_map(
            f"Person {row.person}: {figures.in_words(row.contrast)}",
            accuracy,
            grid,
            (row.frequency, row.latency),
        )
        for row, accuracy in zip(peaks.itertuples(), decoding.maps[peaks.index], strict=True)
    ]
    caption = f"Each person's maps, with the peak ringed. {_LINES}"
    drawn = _map_figures("maps", caption, person_maps, settings, 1)
    caption = (
        "Every contrast, with the letters that stand for each person in the figures. The standard "
        "error (SE) describes the repeats of the cross-validation; the uncertainty from having few "
        "trials is far larger. peaks.csv has more, such as where the tested peak lies."
    )
    table = Table(caption, _peak_table(peaks.sort_index()))
    return Section("Each person's peaks and maps", [table, *drawn], Topic.MAIN_RESULT)


def trials_section(decoding: Decoding) -> Section:
    """Section on the cleaning of trials and the excluded contrasts."""
    caption = "Trials and cleaning. The artefact share is the variance that ICA removed."
    tables = {caption: decoding.cleaning, "Excluded contrasts.": decoding.excluded}
    return Section(
        "Trials",
        [Table(text, _for_readers(table)) for text, table in tables.items() if len(table)],
        Topic.PARTICIPANTS,
    )


def resolution_sentence(settings: GridSettings) -> str:
    low, high = settings.frequencies
    slow, fast = time_resolution(np.array([low, high]), settings.width)
    return (
        f"Maps have a column every {settings.time_step:g} s, but the true time resolution (full "
        f"width at half height) is {slow:.2f} s at {low:g} Hz and {fast:.2f} s at {high:g} Hz, and "
        f"neighbours add {settings.time_neighbours * settings.time_step:g} s on each side."
    )


def _peak_table(peaks: pd.DataFrame) -> pd.DataFrame:
    def peak(text: str, *columns: str) -> list[str]:
        return [text.format(*row) for row in peaks[list(columns)].to_numpy()]

    return pd.DataFrame(
        {
            "Person": peaks["visit_name"],
            "In figures": peaks["person"],
            "Contrast": peaks["contrast"].map(figures.in_words),
            "Peak ± SE": peak("{:.2f} ± {:.2f}", "accuracy", "standard_error"),
            "At": peak("{:g} Hz, {:g} s", "frequency", "latency"),
            "Tested peak": peaks["tested_accuracy"],
            "p": peaks["p_value"].map(p_text),
            "Decodable": peaks["decodable"],
            "Nested": peaks["nested_accuracy"],
            "CSP": peaks["covariance_accuracy"],
        }
    )


def _resolution(settings: GridSettings) -> pd.DataFrame:
    frequencies = np.unique(np.geomspace(*settings.frequencies, 4).round())
    return pd.DataFrame(
        {
            "Frequency (Hz)": frequencies,
            "In time (s)": time_resolution(frequencies, settings.width),
            "In frequency (Hz)": frequency_resolution(frequencies, settings.width),
        }
    )


def _with_person(table: pd.DataFrame) -> pd.DataFrame:
    """Add each visit's name, and as `person` the letters that stand for it in figures.

    The name is the subject alone where nobody has two visits. Rows are sorted by their letters.
    """
    repeated = table.groupby("subject")["session"].nunique().max() > 1
    names = table["subject"] + (" " + table["session"] if repeated else "")
    table = table.assign(visit_name=names)
    letters = anonymous_labels(table[["visit_name", "accuracy", "frequency"]], "visit_name")
    return table.assign(person=letters).sort_values("person", kind="stable")


def _for_readers(table: pd.DataFrame) -> pd.DataFrame:
    readable = table if (table["session"] != "").any() else table.drop(columns="session")
    readable = readable.rename(columns={"subject": "person", "session": "visit"})
    return readable.rename(columns=lambda name: name.replace("_", " ").capitalize())


def _mean_spectra(decoding: Decoding) -> pd.DataFrame:
    people = decoding.first_peaks[["subject", "session", "group"]].drop_duplicates()
    spectra = decoding.spectra.merge(people)
    if spectra["condition"].nunique() > 1:
        spectra["event"] += " (" + spectra["condition"] + ")"
    keys = ["group", "channel", "event", "frequency"]
    return spectra.groupby(keys, as_index=False, sort=False)["power_db"].mean()


def _tidy_map(
    title: str, accuracy: np.ndarray, grid: Grid, peak: tuple[float, float] = (np.nan, np.nan)
) -> pd.DataFrame:
    frequency, time = (a.ravel() for a in np.meshgrid(grid.frequencies, grid.times, indexing="ij"))
    return pd.DataFrame(
        {
            "panel": title,
            "frequency": frequency,
            "time": time,
            "accuracy": accuracy.ravel(),
            "peak": (frequency == peak[0]) & (time == peak[1]),
        }
    )


def _map_figures(
    name: str, caption: str, panels: list[pd.DataFrame], settings: GridSettings, top: float
) -> list[Figure]:
    pages = [panels[i : i + MAPS_PER_FIGURE] for i in range(0, len(panels), MAPS_PER_FIGURE)]
    options = {"window": settings.peak_window, "top": top}
    return [
        Figure(
            f"{name}_{i}",
            caption,
            figures.draw_maps,
            pd.concat(p),
            figures.maps_size(len(p)),
            options,
            letters=len(p) <= MOST_LETTERED_MAPS,
        )
        for i, p in enumerate(pages, start=1)
    ]
