"""Single trials to show a reader. The seed picks them, and nothing that they hold."""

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
    """One random trial of each class of `contrast`. `events` are its classes, by row of `trials`.

    The columns are `channel`, `event`, `view`, `x` and `y`: µV by seconds after the cue in the
    view `SIGNAL`, and dB by Hz in `SPECTRUM`.
    """
    rng, cleaning = np.random.default_rng(seed), settings.cleaning
    known = {name.casefold(): row for row, name in enumerate(trials.channels)}
    wanted = (name.casefold() for name in (motor_channel(contrast.movement), "C3", "Cz", "C4"))
    channel = next((known[name] for name in wanted if name in known), 0)
    views = []
    for event in (contrast.movement, contrast.other):
        epoch = trials.epochs[rng.choice(events.index[events == event]), channel]
        times = cleaning.epoch[0] + np.arange(len(epoch)) / cleaning.sfreq
        hertz, power = window_spectra(epoch, settings.spectra.window, cleaning)
        for view, x, y in ((SIGNAL, times, epoch), (SPECTRUM, hertz, 10 * np.log10(power + 1e-30))):
            keys = {"channel": trials.channels[channel], "event": event, "view": view}
            views.append(pd.DataFrame({**keys, "x": x, "y": y}))
    return pd.concat(views, ignore_index=True)


def one_person_per_group(shown: list[pd.DataFrame], seed: int) -> pd.DataFrame:
    """Of `draw_trials` for each person, which have `group` added, a random one per group."""
    by_group: dict[str, pd.DataFrame] = {}
    for index in np.random.default_rng(seed).permutation(len(shown)):
        by_group.setdefault(shown[index]["group"].iloc[0], shown[index])
    return pd.concat([by_group[g] for g in sorted(by_group)] or [pd.DataFrame()], ignore_index=True)
