longitudinal:
  min_people: 5  # People in a group who need two visits for a slope, and three for random slopes.
  false_discovery_rate: 0.05  # Over the measures that are followed over time.
  residual_level: 0.05  # Level of the checks on the residuals of the mixed models.
  rank_fallback: true  # Test a slope on rank-based normal scores where its residuals are not normal.
  max_iterations: 200  # Optimiser steps before a mixed model counts as not converged and is simplified.
  plotted_measures: 6  # State measures whose courses are drawn, clearest change first.
