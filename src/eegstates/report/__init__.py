"""The report page, the look of its figures, and the sections that methods share."""
