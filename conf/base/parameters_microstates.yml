microstates:
  min_channels: 8  # Fewest channels from which scalp maps are fitted.
  preparation:
    sfreq: 256  # Rate in Hz to which recordings are resampled; `null` keeps the files' own, if they agree.
    filter: fir  # Kind of the zero-phase filters: `fir` or `butterworth`.
    butterworth_order: 6  # Order of the Butterworth filters, which run forwards and backwards.
    band_hz: [1, 97]  # Band-pass applied before noisy channels and bad epochs are sought.
    mains_hz: [50, 60]  # Frequencies removed by a notch 1 Hz wide; `[]` removes none.
    low_pass_hz: 30  # Low-pass applied last; `null` keeps the whole band.
    epoch_seconds: 1  # Length of the epochs that are judged and rejected.
    epoch_z: 3.5  # Reject an epoch whose robust z-score exceeds this; `null` keeps all.
    channel_z: 5  # Interpolate a channel whose amplitude or hiss exceeds this robust z-score; `null` seeks no noisy channels.
    channel_correlation: 0.4  # Interpolate a channel whose best correlation with another is below this.
    bad_channels_of_128: 11  # Most bad channels in a usable recording of 128; scaled to the montage and rounded.
    min_seconds: 10  # Least clean signal in a usable recording, per condition.
  peaks:
    smoothing_samples: 5  # Width of the Gaussian window that smooths global field power; 1 does not smooth.
    min_distance_ms: 10  # Least time between two peaks.
    outlier_sd: 1.5  # Leave out peaks this many standard deviations above the mean peak; `null` keeps them.
    per_person: 1000  # Peaks drawn at random from each person; `null` takes all.
  maps:
    count: 4  # Number of maps, or `auto` to choose by cross-validation.
    count_range: [3, 11]  # Least and most maps that `auto` tries.
    folds: 3  # Folds of that cross-validation.
    restarts: 50  # Random starts of the k-means.
    max_iterations: 500  # Most iterations of one start.
    tolerance: 1.0e-7  # Stop when the explained share of variance grows by less than this.
    equal_weight: true  # Scale each person's peaks to the same power, so that loud recordings do not set the maps.
  measures:
    min_segment_ms: 23  # Shorter segments go to their next best class; 0 does not smooth.
    longest_block: 8  # The entropy rate is the slope of block entropy over lengths from 1 to this many samples.
    lag_ms: 50  # Lag of the auto-information that is compared between people.
    longest_lag_ms: 1000  # Longest lag of the auto-information function in the report.
    stationarity_seconds: 4  # Length of the blocks whose transitions the stationarity test compares.
  false_discovery_rate: 0.1  # Of the group tests, the correlations and the comparisons of stationarity.
  subgroups: []  # Columns within whose values the patients' correlations and stationarity are repeated, such as a stage.
  penalty: 10  # Ridge penalty of the `microstates` model's logistic regression, which serves two groups.
