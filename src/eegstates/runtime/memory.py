"""Recent results in memory, for work outside a study, which has no folder to cache in."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from cachetools import LRUCache, cached

from eegstates.runtime import store

T = TypeVar("T")
_results: LRUCache = LRUCache(500 * 10**6, getsizeof=len)  # bytes


def remembered(function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, as a copy of the last result for arguments of the same content."""
    return store.loads(_stored(function, *arguments))


@cached(_results, key=lambda *call: store.fingerprint(call), lock=threading.Lock())
def _stored(function: Callable[..., Any], *arguments: Any) -> bytes:
    return store.dumps(function(*arguments))
