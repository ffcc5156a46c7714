"""A package for each method: its settings, science, estimator, report and simulator.

No method imports another. A pipeline joins them.
"""
