"""What every layer speaks of: the study, its settings, the cohort, findings and errors."""
