"""The descriptors of a cohort: a few rows per visit, and single frames to demonstrate leakage."""

from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing
from eegstates.methods.descriptors.bank import RECORDING_DESCRIPTORS, frame_descriptors
from eegstates.methods.descriptors.frames import (
    FrameRecipe,
    Framing,
    RecordingDescriptors,
    describe,
    nan_mean,
    usable_pieces,
)
from eegstates.methods.descriptors.settings import DescriptorSettings, LeakySettings
from eegstates.methods.descriptors.wavelets import SUB_BANDS, band_rate
from eegstates.runtime.parallel import cached_map

_LOWEST_RATE = 80  # Hz; below it the gamma band is all but empty
_SINGLE_FRAMES = (20, 60)  # per person: enough to leak, and about as many as in the paper
# The descriptors of each file, by the positions of its visit and condition.
_Parts = dict[tuple[int, int], list[RecordingDescriptors]]


@dataclass(frozen=True)
class SingleFrames:
    """Unaveraged frames of first visits. The nth frames of a visit's conditions share a row."""

    values: Annotated[np.ndarray, Dims("frames", "frame_features")]
    visit: np.ndarray  # each frame's row in `Cohort.visits`
    spectral: np.ndarray  # which of those columns are of the frequency domain


@dataclass(frozen=True)
class DescriptorTable:
    """Descriptors, NaN where a condition is missing or a recording too short.

    Attributes:
        columns: A row per feature: `feature` (its name), `condition`, `channel`, `band`,
            `descriptor`, `domain` (`time` or `frequency`) and `per_frame`.
        rows: `(visits, rows_per_visit, features)`.
        n_frames: `(visits, conditions)`: the frames behind each visit's rows.
    """

    framing: Framing
    columns: pd.DataFrame
    rows: Annotated[np.ndarray, Dims("visits", "rows_per_visit", "features")]
    n_frames: Annotated[np.ndarray, Dims("visits", "conditions")]

    @property
    def spectral(self) -> np.ndarray:
        return (self.columns["domain"] == "frequency").to_numpy()

    def per_visit(self) -> pd.DataFrame:
        return pd.DataFrame(visit_means(self.rows), columns=self.columns["feature"].tolist())


def visit_means(rows: np.ndarray) -> np.ndarray:
    """The mean over each visit's rows, from (visits, rows per visit, features)."""
    return nan_mean(rows.swapaxes(0, 1)).astype(np.float32)


def describe_cohort(
    cohort: Cohort, settings: DescriptorSettings, seed: int
) -> tuple[DescriptorTable, SingleFrames]:
    """Describe every recording at one rate. Nothing here is learned across people."""
    cohort.require_people()
    framing = Framing.at(_common_rate(cohort), settings.signal, settings.measures)
    two_groups = cohort.outcome.is_binary
    demonstrated = _demonstration_visits(cohort.visits, settings.leaky, seed) if two_groups else []
    recipe = FrameRecipe.of(framing, settings, seed)
    parts = _describe_visits(cohort, recipe, demonstrated)
    _require_frames(cohort, {visit for visit, _ in parts}, framing)
    table = _table(cohort, parts, recipe)
    return table, _single_frames(table, parts, demonstrated, settings.leaky)


def describe_new_people(cohort: Cohort, recipe: FrameRecipe) -> DescriptorTable:
    """Describe recordings as a saved model's were. A visit without a frame has only NaN."""
    return _table(cohort, _describe_visits(cohort, recipe, []), recipe)


def _describe_visits(cohort: Cohort, recipe: FrameRecipe, demonstrated: list[int]) -> _Parts:
    cells, jobs = [], []
    for visit, recordings in enumerate(cohort.recordings):
        n_single = _SINGLE_FRAMES[1] if visit in demonstrated else 0
        for recording, condition in product(recordings, cohort.conditions):
            if usable_pieces(recording, condition, recipe.framing):
                cells.append((visit, cohort.conditions.index(condition)))
                jobs.append((recording, condition, recipe, n_single))
    parts: _Parts = {}
    described = cached_map(describe, jobs, "Describing frames")
    for cell, (recording, *_), part in zip(cells, jobs, described, strict=True):
        if recording.misplaced:  # every descriptor is of one named channel
            part = replace(part, rows=part.rows * np.nan, whole=part.whole * np.nan)
        parts.setdefault(cell, []).append(part)
    return parts


def _common_rate(cohort: Cohort) -> float:
    """Entropies and dimensions depend on the rate, so all recordings follow the slowest."""
    slowest = min(cohort.all_recordings, key=lambda recording: recording.sfreq)
    if slowest.sfreq < _LOWEST_RATE:
        raise EegstatesError(
            f"{Path(slowest.path).name} is sampled at {slowest.sfreq:g} Hz, and five sub-bands "
            f"need {_LOWEST_RATE} Hz or more. Leave it out, or check 'signal.sfreq'."
        )
    return band_rate(slowest.sfreq)


def _require_frames(cohort: Cohort, described: set[int], framing: Framing) -> None:
    empty = [visit for index, visit in enumerate(cohort.recordings) if index not in described]
    if empty:
        raise EegstatesError(
            f"No continuous stretch lasts the {framing.min_stretch / framing.sfreq:.2g} s that "
            f"a frame needs in {listing(Path(visit[0].path).name for visit in empty)}. Leave "
            "these out, or shorten 'descriptors.signal.frame_ms' or the wavelet."
        )


def _demonstration_visits(visits: pd.DataFrame, settings: LeakySettings, seed: int) -> list[int]:
    """The visits for the leak demonstration: all first visits, or a balanced sample of them."""
    if not settings.enabled or visits["label"].isna().any():
        return []
    first = visits.reset_index(drop=True).query("first").sample(frac=1, random_state=seed)
    turn = first.groupby("label").cumcount().sort_values(kind="stable")
    return sorted(turn.index[: settings.most_frames // _SINGLE_FRAMES[0]])


def _columns(cohort: Cohort, recipe: FrameRecipe) -> pd.DataFrame:
    bank = frame_descriptors(recipe.measures, recipe.framing.sfreq)
    of_frames = [(band, d.name, d.domain, True) for band, d in product(SUB_BANDS, bank)]
    of_recordings = [(band, name, "time", False) for band, name in RECORDING_DESCRIPTORS]
    rows = [
        (condition, channel, *kind)
        for condition, kinds in product(cohort.conditions, (of_frames, of_recordings))
        for channel, kind in product(cohort.channels, kinds)
    ]
    parts = ["condition", "channel", "band", "descriptor"]
    columns = pd.DataFrame(rows, columns=[*parts, "domain", "per_frame"])
    names = [
        "_".join(words) + condition_suffix(condition_name)
        for condition_name, *words in columns[parts].to_numpy()
    ]
    columns.insert(0, "feature", names)
    return columns


def _table(cohort: Cohort, parts: _Parts, recipe: FrameRecipe) -> DescriptorTable:
    """Assemble the table. Files of one visit and condition are weighted by their frames."""
    columns = _columns(cohort, recipe)
    visits, conditions, n_rows = len(cohort.visits), len(cohort.conditions), recipe.rows_per_visit
    rows = np.full((visits, n_rows, conditions, len(columns) // conditions), np.nan, np.float32)
    n_frames = np.zeros((visits, conditions), dtype=int)
    for (visit, condition), files in parts.items():
        counts = np.array([file.n_frames for file in files])
        values = [np.hstack([file.rows, np.tile(file.whole, (n_rows, 1))]) for file in files]
        rows[visit, :, condition] = nan_mean(np.array(values), counts)
        n_frames[visit, condition] = counts.sum()
    return DescriptorTable(recipe.framing, columns, rows.reshape(visits, n_rows, -1), n_frames)


def _single_frames(
    table: DescriptorTable,
    parts: _Parts,
    demonstrated: list[int],
    settings: LeakySettings,
) -> SingleFrames:
    conditions, width = table.n_frames.shape[1], int(table.columns["per_frame"].sum())
    blocks = [np.empty((0, width), dtype=np.float32)]
    for visit in demonstrated:
        frames = {
            condition: np.vstack([file.frames for file in parts[visit, condition]])
            for condition in np.flatnonzero(table.n_frames[visit]).tolist()
        }
        count = min(settings.most_frames // len(demonstrated), *map(len, frames.values()))
        block = np.full((count, conditions, width // conditions), np.nan, dtype=np.float32)
        for condition, values in frames.items():
            block[:, condition] = values[:count]
        blocks.append(block.reshape(count, width))
    visit_of = np.repeat(np.array(demonstrated, dtype=int), [len(block) for block in blocks[1:]])
    return SingleFrames(np.vstack(blocks), visit_of, table.spectral[table.columns["per_frame"]])
