"""What a finished method hands over to be published."""

from dataclasses import dataclass

SUMMARY = "summary.json"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Results:
    """Files by their path below the method's output folder, and the sentences to print."""

    files: dict[str, bytes]
    headline: list[str]
