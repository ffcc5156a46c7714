"""Resting EEG with known spectral states.

Rhythms in four regions wax and wane with a hidden state. They lie over a 1/f background, and all
spreads over the scalp. Blinks, mains and amplifier noise come on top.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.simulate.noise import frequencies, pink_noise, shaped_noise
from eegstates.simulate.people import Person

SFREQ = 256
# The 10-20 system seen from above: x to the right ear, y to the nose, the outer ring at radius 1.
SITES = {
    "Fp1": (-0.31, 0.95), "Fp2": (0.31, 0.95),
    "F7": (-0.81, 0.59), "F3": (-0.41, 0.52), "Fz": (0, 0.5), "F4": (0.41, 0.52),
    "F8": (0.81, 0.59),
    "T7": (-1, 0), "C3": (-0.5, 0), "Cz": (0, 0), "C4": (0.5, 0), "T8": (1, 0),
    "P7": (-0.81, -0.59), "P3": (-0.41, -0.52), "Pz": (0, -0.5), "P4": (0.41, -0.52),
    "P8": (0.81, -0.59), "O1": (-0.31, -0.95), "O2": (0.31, -0.95),
}  # fmt: skip
CHANNELS = tuple(SITES)
REGIONS = {"front": (0, 0.7), "left": (-0.75, 0), "right": (0.75, 0), "back": (0, -0.75)}
BANDS = ("delta", "theta", "alpha", "beta", "gamma")
# Root mean square in µV, with eyes closed, by band and region.
RHYTHM_UV = np.array(
    [[6, 4, 4, 5], [4.5, 3, 3, 3.5], [4, 4.5, 4.5, 11], [3, 3, 3, 2.5], [1, 1.4, 1.4, 0.8]]
)
EYES_OPEN_ALPHA = np.array([0.8, 0.85, 0.85, 0.5])

# What each state does to the amplitude of (band, regions).
EVERYWHERE = tuple(REGIONS)
STATES: dict[str, list[tuple[str, tuple[str, ...], float]]] = {
    "desynchronised": [("alpha", EVERYWHERE, 0.3), ("theta", EVERYWHERE, 0.6)],
    "posterior alpha": [("alpha", ("back",), 2.5), ("alpha", ("front", "left", "right"), 1.8)],
    "frontal theta": [("theta", ("front",), 3.5), ("theta", ("left", "right"), 1.8)],
    "mu": [("alpha", ("left", "right"), 2.5), ("beta", ("left", "right"), 2.5)],
    "fast": [("beta", EVERYWHERE, 2.8), ("alpha", EVERYWHERE, 0.6)],
    "slow waves": [("delta", EVERYWHERE, 3.5)],
    "drowsy": [("theta", EVERYWHERE, 3), ("delta", EVERYWHERE, 2), ("alpha", EVERYWHERE, 0.4)],
    "muscle": [("gamma", EVERYWHERE, 3.5), ("beta", ("left", "right"), 1.5)],
}
# The band and regions of each local pattern that a subtype may have.
PATTERNS = {
    "frontal theta": ("theta", ("front",)),
    "temporal delta": ("delta", ("left", "right")),
    "posterior beta": ("beta", ("back",)),
}
# Disease makes both more likely. Drowsiness is behaviour, which a study of waking rest leaves out.
DISEASE_STATES = [list(STATES).index(name) for name in ("drowsy", "frontal theta")]
SHORTEST_STATE_S, MEAN_STATE_S = 3, 7
STEPS_PER_SECOND = 32  # amplitudes change on this grid

# Per unit of burden. Each is 0.5 to 0.7 of the spread between healthy people: the moderate slowing
# that is usual in studies of resting EEG in neurological disease.
PEAK_HZ_PER_BURDEN = -0.45
LOG_AMPLITUDE_PER_BURDEN = np.array([0.15, 0.2, -0.15, 0, 0])
LOG_ODDS_PER_BURDEN = 0.25
LOG_AMPLITUDE_PER_FAST = np.array([0, 0, 0, 0.25, 0.15])
# Per decade of age.
PEAK_HZ_PER_DECADE = -0.2
LOG_AMPLITUDE_PER_DECADE = np.array([-0.15, -0.12, -0.1, 0.08, 0])
EXPONENT_PER_DECADE = -0.06
# Between people. From one visit to the next, each trait varies by a share of that.
LOG_AMPLITUDE_SD = np.array([0.25, 0.28, 0.3, 0.25, 0.3])
DAY_TO_DAY = 0.25


@dataclass(frozen=True)
class _Traits:
    gain: float
    peak_hz: float
    exponent: float
    rhythm_uv: Annotated[np.ndarray, Dims("bands", "regions")]
    centres: Annotated[np.ndarray, Dims("regions", "2")]
    conduction: float
    state_odds: np.ndarray
    blinks_per_second: float


def recording(
    person: Person, condition: str, seconds: int, *, visit: int = 0, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate one recording, with eyes open ("eo") or closed ("ec").

    Returns microvolts (channels, samples), and each sample's index in `STATES`.
    """
    eyes_open = condition == "eo"
    traits = _traits(person, visit, seed)
    rng = np.random.default_rng([seed, 4, person.number, visit, int(eyes_open)])
    samples = seconds * SFREQ
    states = _state_sequence(rng, traits.state_odds, seconds * STEPS_PER_SECOND)

    signal = _rhythms(rng, traits, states, eyes_open)
    spread = _lead_field(np.array(list(SITES.values())), traits.conduction)
    spread *= 8 * traits.gain / np.linalg.norm(spread, axis=1, keepdims=True)
    signal += spread @ pink_noise(rng, len(SITES), samples, SFREQ, traits.exponent)
    _add_blinks(rng, signal, traits.blinks_per_second * (1 if eyes_open else 0.1))
    _add_equipment_noise(rng, signal)
    return signal, states.repeat(SFREQ // STEPS_PER_SECOND)


def _traits(person: Person, visit: int, seed: int) -> _Traits:
    """A person's spectral traits at one visit, from age, disease and random variation."""
    stable = np.random.default_rng([seed, 2, person.number])
    today = np.random.default_rng([seed, 3, person.number, visit])

    def deviation(*shape: int) -> np.ndarray:
        return stable.standard_normal(shape) + DAY_TO_DAY * today.standard_normal(shape)

    # Age at the first visit throughout, so that the true slope of a control is exactly zero.
    burden, decades = person.visits[visit].burden, (person.age - 35) / 10
    by_band = (
        LOG_AMPLITUDE_SD * deviation(len(BANDS))
        + LOG_AMPLITUDE_PER_BURDEN * burden
        + LOG_AMPLITUDE_PER_DECADE * decades
        + LOG_AMPLITUDE_PER_FAST * person.visits[visit].fast
    )
    gains = np.ones(RHYTHM_UV.shape)
    if pattern := PATTERNS.get(person.visits[visit].pattern):
        regions = np.isin(EVERYWHERE, pattern[1])
        gains[BANDS.index(pattern[0]), regions] = person.visits[visit].pattern_gain
    log_odds = 0.4 * deviation(len(STATES))
    log_odds[DISEASE_STATES] += LOG_ODDS_PER_BURDEN * burden
    peak_hz = 10.2 + 0.8 * deviation() + PEAK_HZ_PER_BURDEN * burden + PEAK_HZ_PER_DECADE * decades
    return _Traits(
        gain=float(np.exp(0.18 * deviation())),
        peak_hz=float(np.clip(peak_hz, 6, 13)),
        exponent=float(1.5 + 0.12 * deviation() + EXPONENT_PER_DECADE * decades),
        rhythm_uv=gains * RHYTHM_UV * np.exp(by_band[:, None] + 0.12 * deviation(*RHYTHM_UV.shape)),
        centres=np.array(list(REGIONS.values())) + 0.06 * deviation(len(REGIONS), 2),
        conduction=float(0.33 * np.exp(0.08 * deviation())),
        state_odds=np.exp(log_odds),
        blinks_per_second=float(0.2 * np.exp(0.4 * deviation())),
    )


def _state_sequence(rng: np.random.Generator, odds: np.ndarray, steps: int) -> np.ndarray:
    """A semi-Markov sequence of states with gamma-distributed dwell times."""
    most_stays = steps // (SHORTEST_STATE_S * STEPS_PER_SECOND) + 1
    seconds = SHORTEST_STATE_S + rng.gamma(2, (MEAN_STATE_S - SHORTEST_STATE_S) / 2, most_stays)
    # The largest of log odds plus Gumbel noise is a draw in proportion to the odds.
    perturbed_log_odds = np.log(odds) + rng.gumbel(size=(most_stays, len(odds)))
    order = np.empty(most_stays, np.int8)
    for index, scores in enumerate(perturbed_log_odds):
        if index:
            scores[order[index - 1]] = -np.inf
        order[index] = scores.argmax()
    return order.repeat(np.ceil(seconds * STEPS_PER_SECOND).astype(int))[:steps]


def _state_gains() -> np.ndarray:
    gains = np.ones((len(BANDS), len(REGIONS), len(STATES)), np.float32)
    for state, changes in enumerate(STATES.values()):
        for band, regions, gain in changes:
            gains[BANDS.index(band), [EVERYWHERE.index(name) for name in regions], state] = gain
    return gains.reshape(-1, len(STATES))


def _rhythms(
    rng: np.random.Generator, traits: _Traits, states: np.ndarray, eyes_open: bool
) -> np.ndarray:
    samples = len(states) * SFREQ // STEPS_PER_SECOND
    centre, width = np.array([(2, 6, traits.peak_hz, 21, 40), (0.9, 0.9, 0.8, 4, 5)], np.float32)
    distance = (frequencies(samples, SFREQ) - centre[:, None]) / width[:, None]
    spectra = np.exp(-np.minimum(distance**2 / 4, 20))  # the cap avoids slow subnormal numbers
    sources = shaped_noise(rng, spectra.repeat(len(REGIONS), axis=0), samples)

    # A quarter of a second from one state to the next, so that changes make no clicks.
    ramp = STEPS_PER_SECOND // 4
    stepped = _state_gains()[:, np.pad(states, ramp // 2, mode="edge")]
    envelope = sum(stepped[:, lag : lag + len(states)] for lag in range(ramp + 1)) / (ramp + 1)
    sources.reshape(len(sources), len(states), -1)[...] *= np.asarray(envelope)[:, :, None]

    amplitudes = traits.gain * traits.rhythm_uv
    if eyes_open:
        amplitudes[BANDS.index("alpha")] *= EYES_OPEN_ALPHA
    maps = np.tile(_lead_field(traits.centres, 1.6 * traits.conduction), len(BANDS))
    return (maps * amplitudes.ravel().astype(np.float32)) @ sources


def _lead_field(sources: np.ndarray, width: float) -> np.ndarray:
    """Volume conduction: how much of each source, at (x, y), each electrode picks up."""
    offsets = np.array(list(SITES.values()))[:, None] - sources
    return ((1 + (offsets**2).sum(axis=2) / (2 * width**2)) ** -1.5).astype(np.float32)


def _add_blinks(rng: np.random.Generator, signal: np.ndarray, per_second: float) -> None:
    shape = np.hanning(round(0.35 * SFREQ)) ** 2
    blink = _lead_field(np.array([(-0.3, 1.2), (0.3, 1.2)]), 0.3).sum(axis=1)[:, None] * shape
    samples = signal.shape[1]
    for start in rng.integers(samples - len(shape), size=rng.poisson(per_second * samples / SFREQ)):
        signal[:, start : start + len(shape)] += 110 * rng.lognormal(0, 0.25) * blink


def _add_equipment_noise(rng: np.random.Generator, signal: np.ndarray) -> None:
    """50 Hz mains, new for each recording, and the amplifier's own noise."""
    pickup = 0.7 * rng.lognormal(0, 0.5) * rng.lognormal(0, 0.3, (len(signal), 1))
    one_second = pickup * np.sin(2 * np.pi * (50 * np.arange(SFREQ) / SFREQ + rng.random()))
    signal.reshape(len(signal), -1, SFREQ)[...] += one_second[:, None].astype(np.float32)
    signal += 3 * rng.random(signal.shape, dtype=np.float32) - 1.5
