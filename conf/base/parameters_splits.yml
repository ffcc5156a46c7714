splits:
  n_splits: 30  # Stratified random splits of people.
  test_size: 0.4  # Share of the people held out in each split.
