# Paths are relative to the study's output folder. kedro-viz previews a stored dataset only where
# `preview_args` names one of its tables, because most of them hold a row per person.

cohort:
  type: eegstates.project.datasets.StoredDataset
  filepath: 02_intermediate/cohort.eegstates
  metadata: {kedro-viz: {layer: intermediate, preview: false}}

spectra:
  type: eegstates.project.datasets.StoredDataset
  filepath: 03_primary/spectra.eegstates
  metadata: {kedro-viz: {layer: primary, preview: false}}

splits:
  type: eegstates.project.datasets.StoredDataset
  filepath: 03_primary/splits.eegstates
  metadata: {kedro-viz: {layer: primary, preview: false}}

state_models:
  type: eegstates.project.datasets.StoredDataset
  filepath: 04_feature/state_models.eegstates
  metadata: {kedro-viz: {layer: feature, preview: false}}

state_sequences:
  type: eegstates.project.datasets.StoredDataset
  filepath: 04_feature/state_sequences.eegstates
  metadata: {kedro-viz: {layer: feature, preview: false}}

state_amplitudes:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/state_amplitudes.eegstates
  metadata: {kedro-viz: {layer: model_input, preview: false}}

full_features:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/full_features.eegstates
  metadata: {kedro-viz: {layer: model_input, preview: false}}

feature_table:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/feature_table.eegstates
  metadata: {kedro-viz: {layer: model_input, preview: false}}

boosted_scores:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/boosted_scores.eegstates
  metadata: {kedro-viz: {layer: models, preview: false}}

full_model:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/full_model.eegstates
  metadata: {kedro-viz: {layer: models, preview: false}}

predictor:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/predictor.eegstates
  metadata: {kedro-viz: {layer: models, preview: false}}

state_search:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/state_search.eegstates
  metadata: {kedro-viz: {layer: models, preview: false}}

group_description:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/group_description.eegstates
  metadata: {kedro-viz: {layer: models, preview_args: {table: importances}}}

state_stability:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/state_stability.eegstates
  metadata: {kedro-viz: {layer: models, preview_args: {table: by_split}}}

audit:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/audit.eegstates
  metadata: {kedro-viz: {layer: model_output, preview_args: {table: metrics}}}

clinical_relations:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/clinical_relations.eegstates
  metadata: {kedro-viz: {layer: model_output, preview: false}}

course_over_time:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/course_over_time.eegstates
  metadata: {kedro-viz: {layer: model_output, preview: false}}

brain_states_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: .
  metadata: {kedro-viz: {layer: reporting}}
