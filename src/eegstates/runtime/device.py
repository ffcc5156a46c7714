"""Where the array kernels run: NumPy on the processor, or CuPy on a GPU."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError


@dataclass(frozen=True)
class Backend:
    """An array API namespace, and the device on which it makes arrays."""

    xp: Any
    device: Any = None

    def put(self, array: np.ndarray) -> Any:
        """Move a NumPy array to the device."""
        return self.xp.asarray(array, device=self.device)

    def fetch(self, array: Any) -> np.ndarray:
        """Move an array from the device to NumPy."""
        if hasattr(array, "get"):
            return array.get()
        return np.from_dlpack(array, device="cpu") if self.xp is not np else array


CPU = Backend(np)


def resolve_device(wanted: str) -> str:
    """The device to use, `cpu` or `cuda`.

    `auto` takes a GPU where one works, so call this in the process that computes.
    """
    problem = None if wanted == "cpu" else _gpu_problem()
    if wanted == "cuda" and problem:
        raise EegstatesError(
            f"'device' is cuda, but {problem}. Mend that, or set 'device' to auto or cpu."
        )
    return "cpu" if wanted == "cpu" or problem else "cuda"


def describe_device(wanted: str) -> str:
    """A phrase that says which device this process uses, and why."""
    device = resolve_device(wanted)
    if wanted != "auto":
        return f"{device}, as set"
    return "cuda, as a GPU works" if device == "cuda" else f"cpu, as {_gpu_problem()}"


def backend(device: str) -> Backend:
    """The array library for the setting `device`."""
    if resolve_device(device) == "cpu":
        return CPU
    from array_api_compat import cupy

    return Backend(cupy)


@functools.cache
def _gpu_problem() -> str | None:
    """Why no GPU can be used, or None if one can."""
    try:
        import cupy
    except ImportError:
        return "CuPy is not installed (the 'gpu' extra brings it)"
    try:
        # CuPy imports without a GPU, and fails only when it computes.
        float(cupy.abs(cupy.fft.rfft(cupy.ones((2, 2)) @ cupy.ones((2, 2)))).sum())
    except Exception as error:
        reason = str(error).strip().partition("\n")[0]
        return f"CuPy finds no working GPU, driver or CUDA libraries ({reason})"
    return None
