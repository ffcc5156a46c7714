"""From a study to its cohort: each file is used, repaired with a note, or left out, and why."""
