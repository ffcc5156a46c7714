"""Timing a command, and following the memory of all its processes."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

EEGSTATES = [sys.executable, "-m", "eegstates"]
# Numba compiles umap-learn on first use, and keeps the result for later processes.
LOAD_UMAP = [
    sys.executable,
    "-c",
    "import numpy, umap; x = numpy.random.rand(60, 9); "
    "umap.UMAP(random_state=0, n_jobs=1).fit(x, x[:, 0] > 0.5).transform(x[:30])",
]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def measure(command: list, cwd: Path, memory: bool = False, **environment: str) -> Cost:
    """Wall time and, if asked, the peak of the summed memory, counting shared pages once."""
    peak = 0
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = psutil.Popen(command, cwd=cwd, stdout=output, env=os.environ | environment)
        while memory and child.poll() is None:
            with suppress(psutil.Error):
                sizes = [p.memory_full_info() for p in (child, *child.children(recursive=True))]
                peak = max(peak, sum(getattr(size, "pss", size.uss) for size in sizes))
            time.sleep(0.25)
        if child.wait():
            raise subprocess.CalledProcessError(child.returncode, command)
        seconds = time.perf_counter() - start
        output.seek(0)
        return Cost(seconds, peak / 1e9, output.read())
