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
  metadata: {kedro-viz: {layer: reporting}}
