"""Making a catalog warn when it loads a result that no longer follows from its study."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

from eegstates.project.datasets import StoredDataset
from eegstates.project.lineage import Lineage
from eegstates.runtime.cache import caching_in
from eegstates.runtime.publishing import PRIVATE


def warn_when_stale(catalog: Any, output: Path) -> None:
    """Make each stored dataset of a catalog check at loading whether it is stale, and warn.

    The user's files are read once, at the first load, and the stamps at every load.
    """
    lineage = Lineage(catalog)
    checking: list[str] = []

    def check(name: str) -> None:
        if checking or not catalog.exists(name):  # a check loads the cohort itself
            return
        checking.append(name)
        try:
            with caching_in(output / PRIVATE / "cache"):
                reason = lineage.stale(name, {})
        finally:
            checking.clear()
        if reason:
            message = f"'{name}' is stale: {reason}. Run the study again to renew it."
            warnings.warn(message, stacklevel=5)

    outputs = lineage.outputs()
    _add_earlier_layers(catalog, output)
    for name in set(catalog.keys()).difference(outputs):
        if isinstance(dataset := catalog.get(name), StoredDataset):
            message = f"'{name}' is stale: no step makes it any more."
            dataset.before_load = partial(warnings.warn, message, stacklevel=4)
    for name in outputs:
        if hasattr(dataset := catalog.get(name), "before_load"):
            dataset.before_load = partial(check, name)


def _add_earlier_layers(catalog: Any, output: Path) -> None:
    """Add the layers that an earlier release stored under a name that the catalog has dropped."""
    for path in sorted(output.glob("0[2-7]_*/*")):
        if (dataset := StoredDataset(path)).exists() and not catalog.exists(path.stem):
            catalog[path.stem] = dataset
