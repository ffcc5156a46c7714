"""Standard electrode positions, and the interpolation of bad channels by spherical splines."""

import re
from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import compress
from pathlib import Path

import numpy as np

OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_NEAREST = {"T1": "FT9", "T2": "FT10", "CB1": "I1", "CB2": "I2"}
_BIOSEMI_CAPS = {"D": "biosemi128.txt", "E": "biosemi160.txt", "H": "biosemi256.txt"}
_EYES = (0.0, 0.95, -0.3)
_BLINK_DECAY = 3
_NEIGHBOURS, FEWEST_FOR_LAPLACIAN = 4, 12
_FEWEST_SOURCES = 6
_SPLINE_TERMS = 50
_SPLINE_STIFFNESS = 4
_SPLINE_SMOOTHING = 1e-5


def known_positions(channels: Sequence[str]) -> dict[str, np.ndarray]:
    """Unit vectors (x right, y front, z up) of the channels that have a standard position.

    Knows 10-05 names, old or new, and whole BioSemi (A1…) and EGI (E1…) caps of 128 or more.
    """
    cap = _biosemi_cap(channels) if is_biosemi_cap(channels) else _egi_cap(channels)
    if cap is None:
        cap = _sites_in_capitals()
    return {name: cap[name.upper()] for name in channels if name.upper() in cap}


@cache
def _sites_in_capitals() -> dict[str, np.ndarray]:
    return {name.upper(): place for name, place in standard_sites().items()}


def channel_positions(channels: Sequence[str]) -> np.ndarray:
    """`known_positions` as (channels, 3), NaN where unknown."""
    by_name = known_positions(channels)
    return np.array([by_name.get(name, np.full(3, np.nan)) for name in channels])


@cache
def standard_sites() -> dict[str, np.ndarray]:
    """The scalp sites of the 10-05 system, with their older names."""
    sites = {row[0]: _unit(row[1:]) for row in _montage_rows("spherical_1005.tsv")[1:]}
    sites = {name: place for name, place in sites.items() if name not in ("LPA", "RPA", "NAS")}
    return sites | {name: sites[site] for name, site in (OLD_NAMES | _NEAREST).items()}


def is_biosemi_cap(channels: Sequence[str]) -> bool:
    """Whether the names are those of a BioSemi cap, on which `C3` is electrode 3 of bundle C."""
    return sum(bool(re.fullmatch(r"A([3-9]|\d\d)|B\d+", name.upper())) for name in channels) >= 8


def _biosemi_cap(channels: Sequence[str]) -> dict[str, np.ndarray]:
    last = max(name[0].upper() for name in channels if re.fullmatch(r"(?i)[A-H]\d+", name))
    rows = _montage_rows(_BIOSEMI_CAPS[last])[1:] if last in _BIOSEMI_CAPS else []
    return {row[0].upper(): _from_angles(*np.radians(np.array(row[1:], float))) for row in rows}


def _egi_cap(channels: Sequence[str]) -> dict[str, np.ndarray] | None:
    """The positions of an EGI HydroCel net, or None where the names are not those of one."""
    highest = max(
        (int(name[1:]) for name in channels if re.fullmatch(r"E\d{1,3}", name)), default=0
    )
    for size in (129, 257):
        if size - 5 <= highest <= size:
            rows = _montage_rows(f"GSN-HydroCel-{size}.sfp")
            cap = {row[0].upper(): _unit(row[1:]) for row in rows}
            return cap | {f"E{size}": cap["CZ"]}
    return None


@cache
def _montage_rows(name: str) -> list[list[str]]:
    """One of MNE's montage files, found without the slow import of MNE."""
    spec = find_spec("mne")
    assert spec and spec.origin
    path = Path(spec.origin).parent / "channels" / "data" / "montages" / name
    return [line.split() for line in path.read_text("utf-8").splitlines() if line.strip()]


def _unit(coordinates: Sequence[str]) -> np.ndarray:
    vector = np.array(coordinates, float)
    return vector / np.linalg.norm(vector)


def _from_angles(polar: float, azimuth: float) -> np.ndarray:
    return np.array(
        [np.cos(azimuth) * np.sin(polar), np.sin(azimuth) * np.sin(polar), np.cos(polar)]
    )


def blink_field(positions: np.ndarray) -> np.ndarray:
    """A blink's potential at (channels, 3) positions, which falls steeply away from the eyes."""
    return np.exp(_BLINK_DECAY * positions @ _EYES)


def laplacian(positions: np.ndarray) -> np.ndarray:
    """Hjorth's source derivation. A sparse or unplaced montage stays as it is."""
    weights = np.eye(len(positions), dtype=np.float32)
    if len(positions) >= FEWEST_FOR_LAPLACIAN and np.isfinite(positions).all():
        nearness = positions @ positions.T - 2 * weights
        nearest = np.argsort(-nearness.round(6), axis=1, kind="stable")[:, :_NEIGHBOURS]
        np.put_along_axis(weights, nearest, -1 / _NEIGHBOURS, axis=1)
    return weights


def can_interpolate(channels: Sequence[str], bad: Collection[str]) -> bool:
    """Whether the positions of the `bad` channels are known, and of enough others or of all."""
    placed = known_positions(channels).keys()
    return placed >= set(bad) and len(placed) >= min(len(bad) + _FEWEST_SOURCES, len(channels))


@lru_cache(16)
def interpolation_matrix(channels: tuple[str, ...], bad: tuple[str, ...]) -> np.ndarray:
    """The matrix (channels, good channels) that interpolates the bad channels.

    Where a spline cannot be fitted, a bad channel is the mean of the good ones.
    """
    positions, is_bad = channel_positions(channels), np.isin(channels, bad)
    matrix = np.eye(len(channels))
    matrix[is_bad] = 1 / (~is_bad).sum()
    placed = np.isfinite(positions).all(axis=1)
    sources, targets = placed & ~is_bad, placed & is_bad
    if targets.any() and can_interpolate(channels, list(compress(channels, targets))):
        matrix[targets] = 0
        matrix[np.ix_(targets, sources)] = spline_weights(positions[sources], positions[targets])
    return matrix[:, ~is_bad]


def spline_weights(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Weights (targets, sources) of spherical-spline interpolation (Perrin et al. 1989)."""
    degrees = np.arange(1.0, _SPLINE_TERMS + 1)
    terms = (2 * degrees + 1) / (degrees * (degrees + 1)) ** _SPLINE_STIFFNESS / (4 * np.pi)

    def kernel(points: np.ndarray) -> np.ndarray:
        similarity = np.polynomial.legendre.legval(points @ sources.T, [0, *terms])
        return np.column_stack([similarity, np.ones(len(points))])

    system = np.vstack([kernel(sources), [*np.ones(len(sources)), 0]])
    system[np.diag_indices(len(sources))] += _SPLINE_SMOOTHING
    return (kernel(targets) @ np.linalg.pinv(system))[:, :-1]
