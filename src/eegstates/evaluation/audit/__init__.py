"""What must stand beside a score: baselines, confounds, chance and calibration."""
