states:
  n_states: 8  # Number of k-means states.
  n_groups: 4  # Number of channel groups; fewer where there are fewer channels.
  linkage: average  # How groups are joined on the distance 1 − r: `average`, `complete` or `single`.
  amplitude: centred_log  # What states are assigned from: `centred_log`, `log`, `standardised` (within each recording) or `raw` amplitudes.
  restarts: 5  # Starts of k-means, of which the best is kept.
  fitted_on: training  # `everyone` lets the states see the test people's signal, without labels, as in the paper. The report then says so.
  max_windows: 10000  # Windows that k-means sees, spread evenly over the training recordings.

features:
  amplitude: log  # Average `log` or `raw` amplitudes over a state's windows.
  weighting: none  # `occupancy` multiplies each state's amplitude by its share of the time.
  time_in_states: true  # Whether `bands_states` and UMAP also get each state's share of the time and mean weight.
  lag_seconds: 2  # Lag of the state sequence's auto-information; never shorter than a window.
  longest_block: 2  # Longest run of states from which the entropy rate is estimated.
  stationarity_seconds: 120  # Length of the blocks that the stationarity test compares.

hidden_states:
  enabled: true  # Whether the default study fits the hidden Markov model `hidden_states`.
  n_states: 12  # Number of hidden states.
  max_seconds: 120  # They see so many seconds of each visit and condition, spread evenly over it.
  training_seconds: 1000  # Signal that each fit learns from, shared equally among its training people.
  rounds: 6  # Rounds of expectation–maximisation.

modelling:
  headline: full  # The model that is audited and saved: `full`, `bands_states` or `hidden_states`.
  paper_tables: false  # Adds the paper's table, its 40 leading features and the patients who fall among the controls.
  catboost:
    iterations: 200  # Number of trees.
    depth: 4  # Depth of each tree.
    learning_rate: 0.03  # Step size of the boosting.
    border_count: 16  # Candidate thresholds for each feature.
    feature_share: 0.25  # Share of the features offered to each branching.
    random_strength: 10  # Noise in the choice of branchings, which keeps small cohorts from being overfitted.
  umap:
    n_neighbors: 15  # Size of a person's neighbourhood.
    min_dist: 0.1  # How tightly the embedding may pack people.
    epochs: 200  # Rounds of layout.
  search:
    window_seconds: []  # Window lengths to try in a nested search, such as `[1, 2, 4]`.
    n_states: []  # Numbers of states to try in a nested search, such as `[4, 8, 12]`.
    inner_folds: 3  # Folds of the training people in which the search chooses.
