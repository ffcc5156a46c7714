"""A few seconds of raw signal, to judge its quality by eye."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import shortened
from eegstates.evaluation.markers.relations import MarkerRelations
from eegstates.markers.cohort import CohortMarkers, excerpt
from eegstates.markers.regions import region_channels
from eegstates.markers.welch import LOUD_RATIO
from eegstates.report import style
from eegstates.report.markers.figures import draw_traces
from eegstates.report.page import Confidential, Figure, Section, Topic

_CHANNELS = 8
_MOST_SAMPLES = 1300  # of a trace


def quality_section(cohort: Cohort, markers: CohortMarkers, relations: MarkerRelations) -> Section:
    excerpts, sources = {}, []
    # Of recordings with no loud window, the one with the loudest moment is the worse.
    ranked = markers.quality.sort_values(["loud_share", "peak"], kind="stable")
    subjects = markers.rows["subject"][ranked.index]
    for name, members in relations.groups.items():
        rows = ranked.index[subjects.isin(cohort.visits["subject"].iloc[relations.people[members]])]
        for kind, moment, place in (
            ("typical", "typical", len(rows) // 2),
            ("worst", "loudest", -1),
        ):
            if len(rows):
                title = f"{shortened(name, 20)}, {kind}"
                visit = markers.rows.loc[rows[place], ["subject", "session"]]
                sources.append(f"{title}: {' '.join(filter(None, visit))}")
                title += _condition_and_loudness(markers, rows[place])
                excerpts[title] = excerpt(cohort, markers, rows[place], moment)
    if not excerpts:
        return Section("Signal quality", [])
    caption = (
        "Each group's typical recording at an ordinary moment, and its worst at its loudest. "
        "Each title gives the share by which they are ranked: of windows in which some channel has "
        f"over {LOUD_RATIO} times its usual amplitude. That is not the loud time of the table of "
        "signal quality, which counts single seconds against a limit of its own."
    )
    whose = Confidential([f"Whose traces these are. {'; '.join(sources)}."])
    return Section(
        "Signal quality", [traces_figure(excerpts, markers, caption), whose], Topic.PARTICIPANTS
    )


def traces_figure(
    excerpts: dict[str, pd.DataFrame], markers: CohortMarkers, caption: str, height: float = 1.9
) -> Figure:
    """A figure of the `excerpts` by title, two abreast and all on one scale."""
    usual = np.median([signal.std().median() for signal in excerpts.values()])
    spacing = _round_up(4 * usual)
    pieces = [
        _channels_to_draw(signal).rename_axis("seconds").reset_index().assign(title=title)
        for title, signal in excerpts.items()
    ]
    data = pd.concat(pieces, ignore_index=True)
    columns = [name for name in _front_to_back(markers.channels) if name in data]
    reference = "the average reference" if markers.averaged else "the recorded reference"
    caption += (
        f" Up to {_CHANNELS} channels are shown, the loudest among them, {spacing:g} µV apart and "
        f"in {reference}."
    )
    size = (style.WIDE, height * ((len(pieces) + 1) // 2))
    data = data[["title", "seconds", *columns]].round(3)
    return Figure("traces", caption, draw_traces, data, size, {"spacing": spacing})


def _condition_and_loudness(markers: CohortMarkers, row: int) -> str:
    condition = shortened(markers.rows["condition"][row], 22)
    named = f": {condition}" if len(markers.conditions) > 1 else ""
    return f"{named} ({markers.quality['loud_share'][row]:.0%})"


def _front_to_back(channels: tuple[str, ...]) -> list[str]:
    placed = [channels[index] for region in region_channels(channels).values() for index in region]
    return list(dict.fromkeys([*placed, *channels]))


def _channels_to_draw(signal: pd.DataFrame) -> pd.DataFrame:
    names = np.array(_front_to_back(tuple(signal.columns)))
    spread = names[np.linspace(0, len(names) - 1, _CHANNELS - 1).round().astype(int)]
    chosen = dict.fromkeys([*spread.tolist(), signal.std().idxmax()])
    return signal[list(chosen)].iloc[:: -(-len(signal) // _MOST_SAMPLES)].astype(float)


def _round_up(value: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten."""
    decade = 10 ** np.floor(np.log10(value or 1))
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade >= value))
