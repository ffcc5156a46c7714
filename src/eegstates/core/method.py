"""What a method tells the rest of the project about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Method:
    """`METHOD` in `methods/NAME/record.py`.

    Code is named as `module:attribute` within the package, so that reading a record imports none.

    Attributes:
        name: That of its package.
        rank: Its place in lists. Of the methods that suit a study, the last is proposed.
        parameters: Its subclass of `Parameters`.
        steps: The pipelines that `--pipelines NAME` runs, where that is not the one called NAME.
            An empty tuple for a method that runs only within another's pipelines.
        suits: Whether to propose it for a `Study`.
        simulator: Writes a cohort for `eegstates simulate --kind NAME`.
        reader: If it reads other files than EEG, the dataset that holds what it read, and the
            function that words this for `eegstates check`.
    """

    name: str
    rank: int
    parameters: str
    steps: tuple[str, ...] | None = None
    suits: Callable[[Any], bool] = lambda study: False
    simulator: str | None = None
    reader: tuple[str, str] | None = None

    def load(self, code: str) -> Any:
        return resolve_name(f"eegstates.methods.{self.name}.{code}")
