"""Example trials for the report. They are drawn at random, whatever their signal."""

import numpy as np
import pandas as pd

from eegstates.methods.motor_imagery.contrasts import Contrast
from eegstates.methods.motor_imagery.names import motor_channel
from eegstates.methods.motor_imagery.settings import MotorImagerySettings
from eegstates.methods.motor_imagery.trials import Trials, window_spectra

SIGNAL, SPECTRUM = "signal", "spectrum"


def draw_trials(
    trials: Trials,
    events: pd.Series,
    contrast: Contrast,
    settings: MotorImagerySettings,
    seed: int,
) -> pd.DataFrame:
    """Draw one random trial of each class of `contrast`. `events` is indexed by row of `trials`.

    The columns are `channel`, `event`, `view`, `x` and `y`: µV by seconds after the cue in the
    view `SIGNAL`, and dB by Hz in `SPECTRUM`.
    """
    rng, cleaning = np.random.default_rng(seed), settings.cleaning
    channel_rows = {name.casefold(): row for row, name in enumerate(trials.channels)}
    preferred = (name.casefold() for name in (motor_channel(contrast.movement), "C3", "Cz", "C4"))
    channel = next((channel_rows[name] for name in preferred if name in channel_rows), 0)
    views = []
    for event in (contrast.movement, contrast.other):
        epoch = trials.epochs[rng.choice(events.index[events == event]), channel]
        times = cleaning.epoch[0] + np.arange(len(epoch)) / cleaning.sfreq
        hertz, power = window_spectra(epoch, settings.spectra.window, cleaning)
        for view, x, y in ((SIGNAL, times, epoch), (SPECTRUM, hertz, 10 * np.log10(power + 1e-30))):
            keys = {"channel": trials.channels[channel], "event": event, "view": view}
            views.append(pd.DataFrame({**keys, "x": x, "y": y}))
    return pd.concat(views, ignore_index=True)


def one_person_per_group(examples: list[pd.DataFrame], seed: int) -> pd.DataFrame:
    """The example trials of one random person per group, from each person's `draw_trials`."""
    by_group: dict[str, pd.DataFrame] = {}
    for index in np.random.default_rng(seed).permutation(len(examples)):
        by_group.setdefault(examples[index]["group"].iloc[0], examples[index])
    return pd.concat([by_group[g] for g in sorted(by_group)] or [pd.DataFrame()], ignore_index=True)
