microstate_peaks:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/03_primary/peaks.eegstates
  metadata: {kedro-viz: {layer: primary, preview: false}}

microstate_splits:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/03_primary/splits.eegstates
  metadata: {kedro-viz: {layer: primary, preview: false}}

microstate_maps:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/04_feature/maps.eegstates
  metadata: {kedro-viz: {layer: feature, preview: false}}

microstate_features:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/05_model_input/features.eegstates
  metadata: {kedro-viz: {layer: model_input, preview: false}}

microstate_model:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/06_models/model.eegstates
  metadata: {kedro-viz: {layer: models, preview: false}}

microstate_analysis:
  type: eegstates.project.datasets.StoredDataset
  filepath: microstates/07_model_output/analysis.eegstates
  metadata: {kedro-viz: {layer: model_output, preview_args: {table: groups}}}

microstates_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: microstates
  metadata: {kedro-viz: {layer: reporting}}
