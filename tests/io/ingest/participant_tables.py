"""Studies of tables alone: the files that they list do not exist."""

import re

from eegstates.core.study import load_study
from eegstates.io.ingest.participant_table import read_participant_table


def participants_of(folder, table, study="", files=None):
    """`files` are names such as `P1` or `P1_v2`; by default, the first cell of each row."""
    files = files or [re.split("[,;]", line)[0] for line in table.splitlines()[1:]]
    rows = [f"{name}.edf,{name.replace('_', ',')}" for name in files]
    (folder / "files.csv").write_text("\n".join(["file,subject,session", *rows]), encoding="utf-8")
    if table:
        (folder / "people.csv").write_text(table, encoding="utf-8")
        study = f"participants: people.csv\n{study}"
    (folder / "study.yml").write_text(f"recordings: files.csv\n{study}", encoding="utf-8")
    return read_participant_table(load_study(folder / "study.yml"))
