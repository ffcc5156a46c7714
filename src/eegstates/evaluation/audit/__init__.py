"""The audit of held-out scores: baselines, confounders, permutation tests and calibration."""
