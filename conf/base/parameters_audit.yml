audit:
  threshold: null  # A score at or above this calls a person a patient; `null` takes it from the training people.
  prevalence: null  # Share of patients where the test would be used, for its predictive values; `null` takes the cohort's.
  confidence: 0.95  # Level of the audit's intervals; tests are made at one minus this.
  false_discovery_rate: 0.05  # Rate at which features count as differing between the groups.
  calibration_bins: 5  # Ranges of the score in the calibration plot.
  baseline_penalty: 1.0  # Ridge penalty of the `covariates` and `acquisition` logistic regressions.
  confound_permutations: 2000  # Shuffles that test whether the groups differ in covariates or set-up.
  least_pairs: 10  # With less overlap than this many matched pairs, the report says that it cannot tell.
  permutations: 1000  # Shuffles of the diagnoses in the permutation test; 0 leaves the test out.
  permutation_splits: 30  # Splits drawn afresh for each shuffle.
  ridge_penalty: 1.0  # Penalty per feature of the ridge model behind the permutation test and learning curve.
  ridge_features: 256  # That model takes a random choice of this many features where there are more.
