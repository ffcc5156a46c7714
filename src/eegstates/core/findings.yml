# For each code in findings.py, by topic: what it means, and what to do about it.
# `python -m tests.findings_page` turns this into docs/findings.md.

Confounds and scores:
  covariate_confound: The outcome goes with the covariates. Report the score among comparable people, and use `adjust` or `match`.
  acquisition_confound: The outcome or treatment goes with the recording set-up. Keep one set-up with `include`; if the groups hardly overlap, only new recordings can settle it.
  behaviour_confound: The outcome or treatment goes with drowsiness, open eyes, activations, blinks or muscle. Report it, since it may be a symptom.
  joint_confound: Covariates and set-up both go with the outcome. Quote this finding's score, which holds both fixed.
  unlisted_confound: The outcome goes with a column that has no role. List a possible cause under `covariates`, and a measure of the disease under `clinical`.
  site_is_diagnosis: The site gives the outcome away, which no analysis can mend. Recruit people of every outcome at each site.
  unequal_exclusions: Exclusions for too little waking rest go with the outcome. Report who was lost, and check their timelines.
  no_covariates: The study names no covariates. Add at least age and sex.
  poor_match: After matching, the groups still differ by over 0.25 standard deviations. Read the score among comparable people.
  unadjusted_people: Some test people lack a value under `adjust`, or come from a site that training never saw. Fill in the table where you can.
  regression_to_the_mean: A relation to later change appears only after adjusting for the first score, or that score stands under `adjust` or `match`. Do not claim the relation, and take the score off those lists.
  lopsided_threshold: Sensitivity and specificity lie far apart. Quote the AUC, or set `audit.threshold` before you see new data.
  feature_restates_outcome: One of your features almost gives the outcome by itself. Check that it was not made from the outcome.
  eyes_may_contribute: Frontal delta goes with the outcome, and may be eye movements. See whether the model's patterns are frontal.
  muscles_may_contribute: Temporal gamma goes with the outcome, and may be muscle. See whether the model's patterns are temporal.
  state_is_not_rest: "A brain state is mostly artefact, drowsiness or an activation. Do not interpret it as rest, or set `rest.select: awake`."
  states_saw_test_people: The states were fitted on everyone, as in the paper. Say that the score may be too high.
  no_model: A model was left out for lack of a target, people or signal. Supply what the message names.

People and tables:
  people_without_recordings: Some people in the table have no recording. Check their identifiers.
  recordings_without_people: Some recordings are of people who are not in the table. Check their identifiers.
  similar_names: Similar identifiers may have been wrongly joined or kept apart. Spell each person one way.
  same_person: One person seems to have several identifiers, which were kept together in every split. Give them one, with a session for each visit.
  relatives: People who share a value of a column such as `family_id` were kept together. Name that column under `family`, or rename it.
  several_sheets: One of several sheets was read. Choose the right one with `sheet`.
  unsaved_formulas: Formulas without a saved value were read as missing. Open the workbook and save it again.
  implausible_values: A column holds values off its scale, far from the rest, or of doubtful meaning. Correct or empty those cells.
  empty_column: A column that the study names is empty. Fill it in, or remove it from the study file.
  column_as_categories: A covariate was read as text with too many categories to test. Write amounts as plain numbers.
  clinical_not_numeric: A `clinical` column holds text, so it is only listed. Code it as numbers to test it.
  missing_features: Some visits lack your own features, or a column was not taken as a feature. Complete the table, or rename the column.
  unused_keys: This method ignores some keys of the study file. Do not report them as applied.

Recordings:
  duplicate_recordings: Some files hold the same signal, and the copies were left out. Check how they were named.
  annotation_not_found: No file has a mark that the study names. Check its spelling.
  rare_condition: At most a tenth of the visits have some condition. Correct its spelling, or leave it out.
  channels_by_position: Channels without names were matched by position. Check their order, and name them under `signal.channels`.
  channels_dropped: Channels that many people lack were left out for everyone. Use `ingestion.channels` to choose others.
  misplaced_channels: A recording's channel labels do not fit its signals, so its measures by position are missing. Check the order of its channels.
  implausible_amplitude: An amplitude is implausible for EEG. Check the file's unit, since nothing was rescaled.
  mixed_units: The files' units differ, so amplitudes cannot be compared. State each file's `unit`.
  mixed_rates: The sampling rates differ. Check that they do not go with the outcome.
  mixed_references: The references differ, so everyone gets the average reference where possible. If this is a warning, keep one reference with `include`.
  pass_band: The recordings' filters weaken some frequencies, so no model or marker uses them. Report that range.

Visits and change over time:
  visit_order: The names and dates of someone's visits disagree on their order. Correct one of them.
  diagnosis_changed: Some diagnoses changed, and the one at the first analysed visit counts. Check that this suits your question.
  visits_without_time: Nothing says when the visits took place, so change was not analysed. Name a column under `time`.
  set_up_changed_over_time: The set-up changed between someone's visits, which can pass for a change in the brain. Repeat the analysis without those people.
  not_followed_over_time: A measure has too few repeats, never changes, or only counts time, as age does. Check its column if you expected a slope.
  mixed_model_simplified: Too few people have three visits for a random slope. Report the simpler model.
  mixed_model_not_converged: The fit failed, and was repeated with fewer random effects. Report the simpler model.
  rank_transformed: The residuals were not normal, so the slope was tested on ranks. Report that with its p-value.
  mixed_model_doubtful: A check of the straight-line model failed. Look at people's courses before you quote its slope.

Trials:
  baseline_assumed: The first visit was taken as the baseline. If treatment began later, set `baseline`.
  no_baseline: Every visit counts as treated. Read the effect only as far as the arms were alike before.
  baseline_imbalance: The arms differ at the start by more than chance usually gives. Check how people were assigned.
  period_confound: Everyone had the treatments in one order, or the order is unknown, so time counts as treatment. If the order varied, give `time`.
  order_effect: The primary endpoint depends on the order of the treatments. Consider that one may carry over.
  drop_outs: The arms lost people unequally, or over a fifth left early. Report why they left.
  missing_endpoint: Many people, or more in one arm, came but have no late value of the primary endpoint. Report why.
  no_effect_estimated: An endpoint has too few values for an estimate. Check its column.
  doubtful_endpoint: A saved model that serves as an endpoint has warnings, or finds visits unlike its training data. Report that with the effect.

Subtypes:
  not_searched: Some people lack the condition, have misplaced channels or have a relative who was searched, so they have no subtype. Report how many.

Microstates:
  microstate_exclusions: Cleaning left some recordings out. See `recordings.csv` for the reasons.
  unequal_cleaning: One group lost more epochs or channels. Consider that differences may reflect the recordings' quality.
  ocular_map: A map looks like a blink. Use recordings with closed eyes, or with blinks removed.
  atypical_maps: A map correlates under 0.75 with its classical namesake. Look at it before you compare with other studies.
  unknown_positions: Some channels have no known position, so maps may be neither named nor drawn. Use the 10-05 names.
  no_correlations: Too few people have a clinical score to correlate it. Check its column.

Descriptors:
  short_frames: The frames are too short for some descriptors. Interpret those with care, or raise `descriptors.signal.frame_ms`.
  missing_descriptors: Some visits lack descriptors, and the training mean stands in. Check that the gaps do not go with the outcome.
  mostly_gamma: Most chosen features lie in the gamma band, which is largely muscle and amplifier. Check that the groups were recorded alike.

Motor imagery:
  lucky_peaks: Some peaks of 70% or more could be luck. Quote the nested accuracy, and read no frequency or latency from them.
  blocked_trials: The classes come in blocks, so drift can pass for movement. Distrust the accuracies and p-values.
  alternating_trials: The previous cue gives the class away, so its after-effects may be decoded. Distrust early latencies.
  run_confound: The runs hold very different shares of the classes. Trust the p-values more than the accuracies.
  trial_count_confound: The groups differ in their numbers of trials, which changes accuracy. Report that with any difference.
  contrasts_excluded: Some contrasts could not be decoded. See `excluded_contrasts.csv` for the reasons.
  no_rest_class: No class is called `rest`, so all count as movements. Rename the resting class under `events`.
  affected_limb_unknown: Some patients' affected limbs match no class. Use words from the classes' names, or `none`.
  few_permutations: There are too few shuffles for a contrast to pass correction. Raise `motor_imagery.decoding.permutations`.

Evoked potentials:
  simulated_validation: Prediction of progression has been validated only on simulated outcomes. Say so when you report it.
  unreadable_traces: Some files could not be read. See `traces.csv` for the reasons.
  start_assumed: Nothing says when the stimulus came, so latencies count from the first sample. Set `signal.start_ms`.
  implausible_latency: The median latency is implausible. Check `signal.start_ms`, `signal.sfreq` and the muscles.
  marks_disagree: Your marked latencies, which are used, lie far from the detected ones. Check that they count from the stimulus.
  many_facilitated: Many traces were rejected for voluntary contraction. If the muscles were at rest, check `signal.unit` and `signal.start_ms`.
  absent_responses: Some limbs have no response, and so no latency. Check their traces.
  arbitrary_unit: Some amplitudes are not in µV, so they are judged only against the noise. Set `signal.unit` if you know it.
  unknown_limbs: Some traces stand for no limb. Give each a side, and a muscle that is named under `muscles`.
  no_age: The models go without age, which waveforms may merely reflect. Add a column `age` or `birth_date`.
  missing_age: Some visits lack an age, and the training median stands in. Fill them in.
  incomplete_scores: Rows that lack a person, date or score were not used. Complete them.
  conflicting_scores: Different scores for one person on one day were not used. Keep the right one.
  scores_without_traces: Scores of people without traces were not used. Check their identifiers.
  few_patients: Few patients progress, or few do not. Expect scores and chosen features to depend heavily on chance.
  too_few_patients: No model was fitted, since it needs five patients who progress and five who do not. See `visits.csv` for who was left out.
