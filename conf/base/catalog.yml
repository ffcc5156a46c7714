# Paths are relative to the study's output folder, unless they start with `data/`. kedro-viz previews
# a stored dataset only where `preview_args` names one of its tables: most hold a row per person.

raw_recordings:
  type: eegstates.project.datasets.RawDataset
  study_key: recordings
  metadata: {kedro-viz: {layer: raw}}

raw_participants:
  type: eegstates.project.datasets.RawDataset
  study_key: participants
  metadata: {kedro-viz: {layer: raw}}

raw_features:
  type: eegstates.project.datasets.RawDataset
  study_key: features
  metadata: {kedro-viz: {layer: raw}}

cohort:
  type: eegstates.project.datasets.StoredDataset
  filepath: 02_intermediate/cohort
  metadata: {kedro-viz: {layer: intermediate, preview: false}}

spectra:
  type: eegstates.project.datasets.StoredDataset
  filepath: 03_primary/spectra
  metadata: {kedro-viz: {layer: primary, preview: false}}

splits:
  type: eegstates.project.datasets.StoredDataset
  filepath: 03_primary/splits
  metadata: {kedro-viz: {layer: primary, preview: false}}

state_models:
  type: eegstates.project.datasets.StoredDataset
  filepath: 04_feature/state_models
  metadata: {kedro-viz: {layer: feature, preview: false}}

state_sequences:
  type: eegstates.project.datasets.StoredDataset
  filepath: 04_feature/state_sequences
  metadata: {kedro-viz: {layer: feature, preview: false}}

hidden_decoding:
  type: eegstates.project.datasets.StoredDataset
  filepath: 04_feature/hidden_decoding
  metadata: {kedro-viz: {layer: feature, preview: false}}

markers:
  type: eegstates.project.datasets.StoredDataset
  filepath: 04_feature/markers
  metadata: {kedro-viz: {layer: feature, preview: false}}

hidden_description:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/hidden_description
  metadata: {kedro-viz: {layer: model_input, preview: false}}

band_amplitudes:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/band_amplitudes
  metadata: {bands: spectral.bands, kedro-viz: {layer: model_input, preview: false}}

state_amplitudes:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/state_amplitudes
  metadata: {bands: spectral.bands, kedro-viz: {layer: model_input, preview: false}}

full_features:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/full_features
  metadata: {kedro-viz: {layer: model_input, preview: false}}

feature_table:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/feature_table
  metadata: {kedro-viz: {layer: model_input, preview: false}}

own_features:
  type: eegstates.project.datasets.StoredDataset
  filepath: 05_model_input/own_features
  metadata: {kedro-viz: {layer: model_input, preview: false}}

# What `eegstates.run` gets as `models`.
given_models:
  type: MemoryDataset
  data: {}
  metadata: {kedro-viz: {layer: model_input}}

given_evaluations:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/given_evaluations
  metadata: {kedro-viz: {layer: models, preview: false}}

# One for each registered model.
"evaluated_{model}":
  type: eegstates.project.datasets.StoredDataset
  below: 06_models/evaluated_{model}
  metadata: {kedro-viz: {layer: models, preview: false}}

evaluations:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/evaluations
  metadata: {kedro-viz: {layer: models, preview: false}}

own_models:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/own_models
  metadata: {kedro-viz: {layer: models, preview: false}}

predictor:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/predictor
  metadata: {kedro-viz: {layer: models, preview: false}}

unsupervised_embedding:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/unsupervised_embedding
  metadata: {kedro-viz: {layer: models, preview: false}}

group_description:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/group_description
  metadata: {kedro-viz: {layer: models, preview_args: {table: importances}}}

people_map:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/people_map
  metadata: {kedro-viz: {layer: models, preview: false}}

state_stability:
  type: eegstates.project.datasets.StoredDataset
  filepath: 06_models/state_stability
  metadata: {kedro-viz: {layer: models, preview_args: {table: by_split}}}

marker_relations:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/marker_relations
  metadata: {kedro-viz: {layer: model_output, preview: false}}

state_gains:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/state_gains
  metadata: {kedro-viz: {layer: model_output, preview: false}}

audit:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/audit
  metadata: {kedro-viz: {layer: model_output, preview_args: {table: metrics}}}

clinical_relations:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/clinical_relations
  metadata: {kedro-viz: {layer: model_output, preview: false}}

course_over_time:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/course_over_time
  metadata: {kedro-viz: {layer: model_output, preview: false}}

state_description:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/state_description
  metadata: {kedro-viz: {layer: model_output, preview: false}}

state_comparison:
  type: eegstates.project.datasets.StoredDataset
  filepath: 07_model_output/state_comparison
  metadata: {kedro-viz: {layer: model_output, preview: false}}

current_robustness:
  type: eegstates.project.datasets.IfCurrentDataset
  source: robustness_scores
  metadata: {kedro-viz: {layer: model_output}}

brain_states_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: .
  metadata: {kedro-viz: {layer: reporting}}

brain_states_metrics:
  type: eegstates.project.datasets.PublishedDataset
  filepath: metrics.csv
  metadata: {kedro-viz: {layer: reporting}}

brain_states_importances:
  type: eegstates.project.datasets.PublishedDataset
  filepath: importances.csv
  metadata: {kedro-viz: {layer: reporting}}

brain_states_model:
  type: eegstates.project.datasets.PublishedDataset
  filepath: model
  metadata: {kedro-viz: {layer: reporting}}

brain_states_report:
  type: eegstates.project.datasets.PublishedDataset
  filepath: report.html
  metadata: {kedro-viz: {layer: reporting}}

robustness_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: robustness
  metadata: {kedro-viz: {layer: reporting}}

trial_results:
  type: eegstates.project.datasets.ResultsDataset
  filepath: trial
  metadata: {kedro-viz: {layer: reporting}}

# Any other output is stored too, if it is made of tables, arrays and plain values.
"{name}":
  type: eegstates.project.datasets.StoredDataset
  below: 08_other/{name}
  metadata: {kedro-viz: {preview: false}}
