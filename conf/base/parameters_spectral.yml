spectral:
  window_seconds: 1.953125  # Length of a window: 500 samples at 256 Hz.
  overlap: 0.5  # Share of a window that the next one repeats.
  bands:  # Lower (included) and upper edge in Hz, by name. Add a band by naming it; remove one with `null`.
    delta: [0, 4]
    theta: [4, 8]
    alpha: [8, 14]
    beta: [14, 32]
    gamma: [32, 45]
  lowest_hz: 1.5  # The `full` model leaves out slower waves, which are mostly drift and show the high-pass filter.
  highest_hz: 20  # The `full` model leaves out faster waves, which show muscle and the low-pass filter; `null` uses every band.
  cuts_hz: [6, 10, 20]  # The `full` model divides the bands at these frequencies.
  parts_per_band: 3  # The `full` model measures power in this many equal parts of each band so divided.
  coupled_channels: 64  # The `full` model measures coupling among at most this many channels, and power at all.
  average_reference_from: 8  # With at least this many channels, the `full` model takes the average reference.
