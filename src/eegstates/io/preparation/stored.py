"""Prepared signal in the cache, with an entry for each block of each recording.

A block that is absent or damaged there is prepared again from the file, with the same result.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial

from eegstates.core.preparation import OPEN_BAND, Preparation
from eegstates.core.recording import Block, Recording
from eegstates.io.preparation.files import read_raw
from eegstates.io.preparation.steps import Signals, blocks_of, prepare_block
from eegstates.runtime import cache


def store_block(recording: Recording, block: Block, signals: Signals) -> None:
    """Put a prepared block into the cache, if there is one."""
    cache.store_result(prepared_signal, (signal_key(recording), block), signals)


def lacks_block(recording: Recording, block: Block) -> bool:
    """Whether there is a cache, and it does not hold this block."""
    [path] = cache.entry_paths(prepared_signal, [(signal_key(recording), block)])
    return path is not None and not path.exists()


def load_block(recording: Recording, block: Block) -> Signals:
    """A prepared block. Its arrays are shared between callers, so copy before changing them."""
    return _recent_block(signal_key(recording), block)


def discard_superseded(recordings: Iterable[Recording]) -> None:
    """Delete all prepared signal from the cache, except that of these recordings."""
    keys = [(signal_key(recording), blocks_of(recording)) for recording in recordings]
    cache.keep_only(prepared_signal, [(key, block) for key, blocks in keys for block in blocks])


def prepared_signal(recording: Recording, block: Block) -> Signals:
    """A block prepared from the file: the function under whose name the cache holds signal."""
    return prepare_block(recording, block, partial(read_raw, recording))


@lru_cache(3)  # conditions may alternate, and each has blocks of its own
def _recent_block(recording: Recording, block: Block) -> Signals:
    return cache.cached(prepared_signal, recording, block)


def signal_key(recording: Recording) -> Recording:
    """The recording without what its samples do not depend on, such as its stretches."""
    preparation = _signal_preparation(recording.preparation)
    return replace(
        recording, stretches=(), events=(), blocks=(), preparation=preparation, misplaced=False
    )


@lru_cache(8)
def _signal_preparation(preparation: Preparation) -> Preparation:
    # Built anew, so that a default of 0 becomes 0.0, as it does on its way through the cache.
    fields = preparation.model_dump() | {"reference": "recorded", "pass_band_hz": OPEN_BAND}
    return Preparation.model_validate(fields)
