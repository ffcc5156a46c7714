descriptors_table:
  type: eegstates.project.datasets.StoredDataset
  filepath: descriptors/04_feature/table
  metadata: {kedro-viz: {layer: feature, preview: false}}

descriptors_frames:
  type: eegstates.project.datasets.StoredDataset
  filepath: descriptors/04_feature/frames
  metadata: {kedro-viz: {layer: feature, preview: false}}

"descriptors_evaluated_{model}":
  type: eegstates.project.datasets.StoredDataset
  below: descriptors/06_models/evaluated_{model}
  metadata: {kedro-viz: {layer: models, preview: false}}

descriptors_scores:
  type: eegstates.project.datasets.StoredDataset
  filepath: descriptors/06_models/scores
  metadata: {kedro-viz: {layer: models, preview: false}}

descriptors_leak:
  type: eegstates.project.datasets.StoredDataset
  filepath: descriptors/06_models/leak
  metadata: {kedro-viz: {layer: models, preview: false}}

descriptors_comparisons:
  type: eegstates.project.datasets.StoredDataset
  filepath: descriptors/07_model_output/comparisons
  metadata: {kedro-viz: {layer: model_output, preview: false}}

descriptors_audit:
  type: eegstates.project.datasets.StoredDataset
  filepath: descriptors/07_model_output/audit
  metadata: {kedro-viz: {layer: model_output, preview: false}}

descriptors_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: descriptors
  metadata: {kedro-viz: {layer: reporting}}
