motor_imagery:
  executed: [executed, active]  # Events or conditions with one of these words in their name are executed movements; all others are imagined.
  affected_column: affected  # Participants' column that lists each patient's affected limbs, such as `left hand; left foot`, or `none`.
  alpha: 0.05  # Significance level, and the false discovery rate over one person's contrasts.
  useful_accuracy: 0.7  # Accuracy that is commonly taken to be enough for controlling an interface.
  cleaning:
    sfreq: 128  # Every run is resampled to this rate, in Hz.
    band_hz: [3, 35]  # Band-pass filter.
    butterworth_order: 4  # Order of the Butterworth filters, which run forwards and backwards.
    channel_z: 5  # A channel is removed if its log amplitude lies this many robust deviations above the others'.
    epoch: [-2, 3]  # Seconds around each cue; a trial is lost unless all of them are continuous signal.
  ica:
    enabled: true  # Remove artefacts by wavelet-enhanced ICA.
    high_pass_hz: 1  # Drift below this frequency is removed first.
    wavelet: db4  # Discrete wavelet that splits each channel into the rhythms below 4, 8 and 16 Hz and above.
    threshold: 3.5  # Robust z-score of entropy or kurtosis beyond which a component, or a piece of it, is an artefact.
    components: 20  # Most independent components in one run.
    seconds: 1  # Length of the pieces of a component that are kept or removed.
  grid:
    width: 14  # Cycles of the Morlet wavelet; fewer sharpen time and blur frequency.
    frequencies: [6, 31]  # Lowest and highest frequency of the map, in Hz.
    frequency_step: 1  # Hz between rows of the map.
    times: [-0.5, 2]  # First and last time of the map, in seconds after the cue.
    time_step: 0.1  # Seconds between columns of the map.
    frequency_neighbours: 1  # Frequencies on each side that join a point's features.
    time_neighbours: 2  # Times on each side that join a point's features.
    peak_window: [0.1, 1.4]  # Seconds after the cue within which the peak is sought.
    log_power: false  # Decode the logarithm of power, which resists outlying trials; the paper decodes power itself.
  decoding:
    folds: 5  # Folds of trials.
    repeats: 5  # Repeats of the cross-validation.
    min_trials: 10  # A contrast needs this many trials of each class.
    min_gap: 2  # A trial is dropped if its cue follows the contrast's previous one within this many seconds.
    permutations: 500  # Shuffles of the labels behind each p-value.
    shuffle_block: 12  # Labels are shuffled among about this many consecutive trials of one run, so that drift cannot pass for movement.
  covariance:
    band_hz: [8, 30]  # Band of the covariance decoder (CSP).
    window: [0.5, 2.5]  # Seconds after the cue that the covariance decoder sees.
    filters: 3  # Spatial filters for each of the two classes.
    shrinkage: 0.01  # Shrinkage of each class's covariance matrix.
  spectra:
    channels: [C3, Cz, C4]  # Channels whose spectra are drawn; the mean of all channels stands in if none is there.
    window: [0.2, 1.8]  # Seconds after the cue that the spectra describe.
