microstate_peaks:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/03_primary/peaks
  metadata: {kedro-viz: {layer: primary, preview: false}}

microstate_cohort:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/03_primary/cohort
  metadata: {kedro-viz: {layer: primary, preview: false}}

microstate_splits:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/03_primary/splits
  metadata: {kedro-viz: {layer: primary, preview: false}}

microstate_maps:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/04_feature/maps
  metadata: {kedro-viz: {layer: feature, preview: false}}

microstate_features:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/05_model_input/features
  metadata: {kedro-viz: {layer: model_input, preview: false}}

microstate_model:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/06_models/model
  metadata: {kedro-viz: {layer: models, preview: false}}

microstate_audit:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/07_model_output/audit
  metadata: {kedro-viz: {layer: model_output, preview: false}}

microstate_analysis:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/07_model_output/analysis
  metadata: {kedro-viz: {layer: model_output, preview_args: {table: groups}}}

microstates_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: microstates
  metadata: {kedro-viz: {layer: reporting}}
