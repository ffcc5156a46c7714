import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.methods.motor_imagery import simulate as simulated


@pytest.mark.parametrize("effect", [0, 1])
def test_the_rhythm_drops_opposite_the_imagined_hand_only_with_an_effect(effect):
    signal, cues = simulated.run_signal(np.random.default_rng(0), 900, effect)
    lags = np.arange(-24, 25)
    probe = np.hanning(len(lags)) * np.exp(2j * np.pi * 12 * lags / simulated.SFREQ)

    def power(channel, event):
        centres = [round((t + 0.8) * simulated.SFREQ) for t, name in cues if name == event]
        pieces = signal[simulated.CHANNELS.index(channel)][np.add.outer(centres, lags)]
        return np.mean(abs(pieces @ probe) ** 2)

    opposite, same = (power(c, "left_hand") / power(c, "rest") for c in ("C4", "C3"))
    assert opposite < 0.5 if effect else 0.75 < opposite < 1.33
    assert 0.75 < same < 1.33


def test_the_same_seed_gives_the_same_files_and_none_is_overwritten(tmp_path):
    def files(name, seed):
        study = simulated.simulate(tmp_path / name, subjects=2, seconds=12, visits=2, seed=seed)
        return [path.read_bytes() for path in sorted(study.parent.rglob("*.*"))]

    assert files("a", 1) == files("b", 1) != files("c", 2)
    with pytest.raises(EegstatesError, match="already holds files"):
        files("a", 1)
