"""Topographic maps, on a head seen from above: nose up, left ear on the left."""

from functools import lru_cache
from typing import Any

import numpy as np

from eegstates.report import style

NOSE_UP = "The nose is up, and the left ear on the left."
_PIXELS = 64
_LEAST_FOR_A_SURFACE = 6


def draw_scalp(
    axes: Any, values: np.ndarray, positions: np.ndarray, limit: float | None = None
) -> Any:
    """Draw one map, and return its image for a colour bar. The colours span ±`limit`.

    `positions` is (channels, 3), from the centre of the head: right, front and up. Channels whose
    place or value is NaN are left out, and a few channels are drawn as dots alone.
    """
    from matplotlib.patches import Circle

    is_drawn = np.isfinite(positions).all(axis=1) & np.isfinite(values)
    points, values = flattened(positions[is_drawn]), np.asarray(values, dtype=float)[is_drawn]
    limit = limit or np.abs(values).max(initial=0) or 1
    colours = {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit}
    radius = 1.05 * np.hypot(*points.T).max(initial=0.95)
    if has_surface(points):
        extent = (-radius, radius) * 2
        pixels = surface(points, values, radius)
        image = axes.imshow(pixels, origin="lower", extent=extent, interpolation="none", **colours)
        image.set_clip_path(Circle((0, 0), radius, transform=axes.transData))
        axes.plot(*points.T, ".", color=style.INK, markersize=1.5)
    else:
        image = axes.scatter(*points.T, c=values, s=40, edgecolors=style.INK, **colours)
    _draw_head(axes, radius)
    return image


def flattened(positions: np.ndarray) -> np.ndarray:
    """Azimuthal equidistant projection of (channels, 3) positions. The equator has radius 1."""
    across = np.hypot(positions[:, 0], positions[:, 1])
    radius = np.arctan2(across, positions[:, 2]) / (np.pi / 2)
    return positions[:, :2] * (radius / np.maximum(across, 1e-12))[:, None]


def has_surface(points: np.ndarray) -> bool:
    """Whether these flattened places are enough, and spread enough, to interpolate between."""
    return len(points) >= _LEAST_FOR_A_SURFACE and bool(np.ptp(points, axis=0).min() > 0.4)


def surface(points: np.ndarray, values: np.ndarray, radius: float) -> np.ndarray:
    """An image of the values by multiquadric radial basis interpolation.

    Multiquadrics level off beyond the outer electrodes, where a thin-plate spline would overshoot.
    """
    return (_interpolation(tuple(points @ [1, 1j]), radius) @ values).reshape(_PIXELS, _PIXELS)


@lru_cache(8)
def _interpolation(electrodes: tuple[complex, ...], radius: float) -> np.ndarray:
    """The (pixels, electrodes) matrix from values to an image, which a cap's many maps share."""

    def terms(at: np.ndarray) -> np.ndarray:
        return np.column_stack([-np.hypot(1, 4 * np.abs(at[:, None] - places)), np.ones(len(at))])

    places, line = np.array(electrodes), np.linspace(-radius, radius, _PIXELS)
    # The weights sum to zero, and the slight smoothing lets two electrodes share a place.
    smoothed = terms(places) + 1e-6 * np.eye(len(places), len(places) + 1)
    system = np.vstack([smoothed, np.append(np.ones(len(places)), 0)])
    return terms((line + 1j * line[:, None]).ravel()) @ np.linalg.inv(system)[:, :-1]


def _draw_head(axes: Any, radius: float) -> None:
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 73))
    nose = np.array([-0.12 + 0.993j, 1.13j, 0.12 + 0.993j])
    ear = 0.985 + 0.09 * circle[:37].imag + 0.17j * circle[:37].real
    gap = [complex(np.nan, np.nan)]
    line = radius * np.concatenate([circle, gap, nose, gap, ear, gap, -ear])
    axes.plot(line.real, line.imag, color=style.INK, linewidth=0.8)
    limits = (-1.16 * radius, 1.16 * radius)
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set_axis_off()
