raw_scores:
  type: eegstates.project.datasets.RawDataset
  study_key: scores
  metadata: {kedro-viz: {layer: raw}}

evoked_potentials_registry:
  type: eegstates.project.datasets.StoredDataset
  filepath: evoked_potentials/02_intermediate/registry
  metadata: {kedro-viz: {layer: intermediate, preview: false}}

evoked_potentials_features:
  type: eegstates.project.datasets.StoredDataset
  filepath: evoked_potentials/04_feature/features
  metadata: {kedro-viz: {layer: feature, preview: false}}

evoked_potentials_prognosis:
  type: eegstates.project.datasets.StoredDataset
  filepath: evoked_potentials/07_model_output/prognosis
  metadata: {kedro-viz: {layer: model_output, preview: false}}

evoked_potentials_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: evoked_potentials
  metadata: {kedro-viz: {layer: reporting}}
