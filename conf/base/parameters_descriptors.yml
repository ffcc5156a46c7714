descriptors:
  signal:
    seconds: 15  # Usable signal drawn at random from each recording and condition, or `all`.
    frame_ms: 400  # Length of a frame.
    overlap: 0.35  # Share of a frame that the next one repeats.
    wavelet: db4  # The discrete wavelet that separates the five sub-bands, by its PyWavelets name.
    high_pass_hz: 0.5  # Drift below this frequency is removed first; `null` keeps it.
    mains_hz: [50, 60]  # Frequencies that are notched out first; `[]` keeps them.
  measures:
    v_order: 3  # The power in the v-order measure; 2 would repeat the RMS.
    entropy_order: 2  # Samples in a template of sample entropy.
    entropy_tolerance: 0.2  # Tolerance of sample entropy, in standard deviations of the frame.
    higuchi_k_max: 10  # The longest step of Higuchi's dimension, in samples.
    embedding: 3  # Coordinates of the delay vectors behind the correlation dimension.
    delay: 1  # Samples between those coordinates.
    radii: [0.25, 0.5, 1.0]  # Radii of the correlation dimension, in standard deviations of the frame.
  fluctuation:
    most_seconds: 600  # Multifractal and long-range analysis use a recording's usable signal up to this length.
    multifractal_seconds: [0.1, 2.0]  # Shortest and longest window of the multifractal analysis.
    envelope_seconds: [1.0, 6.0]  # Shortest and longest window for long-range correlations of band amplitudes.
    n_scales: 8  # Window lengths in each of those ranges.
    highest_order: 4  # Multifractal orders q run from minus to plus this number.
    least_windows: 4  # A recording that holds fewer of the longest windows gets no value.
  rows_per_visit: 4  # Frames are averaged into this many rows per visit for the classifiers; 57 keeps single frames of 15 s.
  inner_folds: 3  # Folds of training people in which features, C and gamma are chosen.
  plain_c: 1.0  # C of the four untuned SVMs, whose gamma is one over the number of features.
  clip: 4.0  # Standardised features are limited to plus or minus this, so that one artefact cannot rule a distance.
  comparison_splits: 10  # Splits on which each step is compared with its alternatives, as in the paper; under 2 leaves that out.
  ant_colony:
    min_features: 10  # The smallest subset that an ant may build.
    max_features: 20  # The largest subset, and the size of the simple selection.
    n_ants: 20  # Subsets tried in each iteration.
    n_iterations: 50  # Iterations of the colony.
    pheromone_weight: 1.0  # Exponent of the pheromone in an ant's choice.
    gain_weight: 2.0  # Exponent of information gain in an ant's choice.
    evaporation: 0.1  # Share of the pheromone that moves to the best subsets in each iteration.
    least_pheromone: 0.5  # No trail falls below this share of its starting level.
    shrinkage: 0.5  # Shrinkage of the linear discriminant whose error is the colony's cost.
    search_rows: 600  # That error is measured on at most this many rows.
  grasshopper:
    n_scouts: 24  # Pairs of C and gamma tried in the first iteration; the best of them become the swarm.
    n_grasshoppers: 8  # Pairs tried in each later iteration.
    n_iterations: 8  # Iterations of the swarm; the paper has 100.
    c_range: [0.1, 100.0]  # Bounds of C.
    gamma_range: [0.01, 10.0]  # Bounds of gamma, times one over the number of features.
    g_mean_weight: 0.5  # Weight in the fitness of the geometric mean of sensitivity and specificity; accuracy has the rest.
    search_rows: 300  # The search for C and gamma uses at most this many rows; the final fit uses all.
  leaky:
    enabled: true  # Also run the paper's folds over frames, to show how much they flatter.
    n_folds: 10  # Folds of that demonstration.
    most_frames: 2500  # Frames that it uses at most, shared equally between people.
