evoked_potentials:
  traces:
    window_ms: 100  # Length of a trace, from the stimulus. Shorter traces are measured but not modelled.
    artefact_ms: 3.6  # Time after the stimulus that is dropped, because it holds the stimulus artefact.
    earliest_latency_ms: 12  # No onset is detected before this time.
    quiet_ms: 17  # Activity before this time is taken for voluntary contraction.
    facilitated_uv: 25  # A trace is rejected as facilitated if its RMS before `quiet_ms` is above this.
    smallest_response_uv: 25  # A response that is smaller than this, peak to peak, counts as absent.
    highest_sfreq: 19200  # The common rate in Hz, unless a modelled trace has a lower one.
  outcome:
    rise: 1.0  # Rise in EDSS that counts as progression.
    high_score: 5.5  # Above this baseline, `high_rise` is enough.
    high_rise: 0.5  # Rise in EDSS that counts as progression from a high baseline.
    baseline_months: 12  # The baseline is the score nearest the visit, at most this far before or after.
    follow_up_months: 24  # The follow-up is the score nearest this long after the baseline.
    earliest_months: 18  # Least time from baseline to follow-up.
    latest_months: 36  # Most time from baseline to follow-up.
  selection:
    informative_share: 0.1  # Share of the waveform features kept by their mutual information with the outcome.
    information_bins: 4  # Bins of equal size in which mutual information is counted.
    cluster_distance: 0.1  # One feature is kept of each cluster within this distance, 1 − |r|.
    boruta_rounds: 40  # Most rounds of Boruta; features still undecided after them are not used.
    boruta_alpha: 0.01  # Significance level of Boruta's test, before correction for the number of features.
    most_features: 6  # Most waveform features added to the model of the hands, and to that of the feet.
    inner_folds: 3  # Folds of the training patients in which the number of features is chosen.
  trees: 100  # Trees in each random forest.
  min_split: 0.1  # Share of the training visits that a node needs in order to split.
  training_shares: [0.2, 0.3, 0.5, 0.8]  # Shares of the patients to train on; the largest gives the headline.
  repeats: 20  # Random splits at each training share. The paper used 1000.
