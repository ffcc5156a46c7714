imagery_decoding:
  type: eegstates.project.datasets.StoredDataset
  filepath: motor_imagery/06_models/decoding
  metadata: {kedro-viz: {layer: models, preview: false}}

imagery_tests:
  type: eegstates.project.datasets.StoredDataset
  filepath: motor_imagery/07_model_output/tests
  metadata: {kedro-viz: {layer: model_output, preview: false}}

motor_imagery_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: motor_imagery
  tables: [cleaning, excluded_contrasts, group_tests, peaks, spectra]
  figures: [best_frequencies, flow, maps_1, mean_maps_1, peaks_1, rhythm_latencies, single_trials,
    spectra]
  metadata: {kedro-viz: {layer: reporting}}
