"""Writes docs/findings.md from the explanations that stand beside the findings' codes."""

from importlib.resources import files
from pathlib import Path

import yaml

PAGE = Path(__file__).parents[1] / "docs" / "findings.md"
INTRODUCTION = """# Warnings and notes

A *finding* is something that you should know before you trust a result. A warning can change what
the result means, and a note says what was done. The commands and the report spell out each finding
for your study, and `summary.json` lists them under `findings` with the codes below.
"""


def explanations():
    """By topic and code, what a finding means and what to do."""
    return yaml.safe_load((files("eegstates.core") / "findings.yml").read_text("utf-8"))


def page():
    sections = (
        f"\n## {topic}\n\n" + "".join(f"- `{code}`: {text}\n" for code, text in codes.items())
        for topic, codes in explanations().items()
    )
    return INTRODUCTION + "".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
