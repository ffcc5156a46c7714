"""Removing the data layers of earlier releases, which hold every column of the user's tables."""

from contextlib import suppress
from pathlib import Path

from eegstates.project.datasets.stamps import Stamp
from eegstates.project.datasets.stored import StoredDataset
from eegstates.runtime.publishing import PRIVATE

_LAYERS = "0[2-7]_*"


def remove_earlier_layers(output: Path) -> None:
    """Those of every pipeline, since one that is not run again would keep its own for good.

    Only files that eegstates wrote go. A subfolder that is another study's output is left alone.
    """
    pipelines = [folder for folder in output.iterdir() if not (folder / PRIVATE / "lock").exists()]
    for layer in (layer for root in (output, *pipelines) for layer in root.glob(_LAYERS)):
        for single_file in layer.glob("*.eegstates"):  # as release 1.0 wrote them
            single_file.unlink()
        for stamp_file in list(layer.rglob("stamp.json")):
            stamp = StoredDataset(stamp_file.parent).stamp()
            if stamp and stamp.format_version < Stamp.format_version:
                for name in [*stamp.files, stamp_file.name]:
                    (stamp_file.parent / Path(name).name).unlink(missing_ok=True)
                with suppress(OSError):  # the user has put something there
                    stamp_file.parent.rmdir()
