"""From the user's files to a cohort, and from a cohort's recordings to their samples."""
