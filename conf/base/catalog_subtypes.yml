subtypes_states:
  type: eegstates.project.datasets.StoredDataset
  filepath: subtypes/04_feature/states
  metadata: {kedro-viz: {layer: feature, preview: false}}

subtypes_search:
  type: eegstates.project.datasets.StoredDataset
  filepath: subtypes/07_model_output/search
  metadata: {kedro-viz: {layer: model_output, preview: false}}

subtypes_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: subtypes
  metadata: {kedro-viz: {layer: reporting}}
