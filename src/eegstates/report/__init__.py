"""Private. The report page, its sections and its figures."""
