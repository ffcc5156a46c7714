spectral:
  window_seconds: 1.953125  # Length of a window: 500 samples at 256 Hz.
  overlap: 0.5  # Share of a window that the next one repeats.
  bands:  # Lower (included) and upper edge in Hz, by name. Add a band by naming it; remove one with `null`.
    delta: [0, 4]
    theta: [4, 8]
    alpha: [8, 14]
    beta: [14, 32]
    gamma: [32, 45]
  parts_per_band: 3  # The `full` model measures power in this many equal parts of each band.
  average_reference_from: 8  # With at least this many channels, the `full` model takes the average reference.
