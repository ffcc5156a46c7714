"""Which run a page comes from. The run sets it, so that no step has to pass it on."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Provenance:
    """The study's name and the run's overrides. An export shows only `public_overrides`."""

    study: str
    overrides: tuple[str, ...] = ()
    public_overrides: tuple[str, ...] = ()


current_provenance: ContextVar[Provenance | None] = ContextVar("provenance", default=None)


@contextmanager
def reporting_on(provenance: Provenance) -> Iterator[None]:
    """Pages that are rendered within this context name that run."""
    token = current_provenance.set(provenance)
    try:
        yield
    finally:
        current_provenance.reset(token)
