format_version: 1
recordings: eeg/
pattern: "{group} {subject} {condition}.edf"
participants: people.xlsx
target: {column: group, control: HC, case: [RRMS, SPMS]}
include: {age: {min: 18, max: 65}, site: [A, B]}
covariates: [age, sex]
clinical: [edss, duration]
hold_out: site
time: visit_date
conditions: {ec: [Eyes Closed, EC], eo: Eyes Open}
exclude:
  - {from: HV start, to: HV stop, after: 180}
events: {rest: T0, left: T1, right: T2}
scores: {file: edss.csv, date: date, value: edss}
muscles: {hand: APB, foot: AH}
signal: {sfreq: 128, channels: [Fp1, Fp2, F3], unit: uV, layout: samples_by_channels, start_ms: -50}
simulated: false
output: results/
parameters: {states: {n_states: 6}, splits.n_splits: 10}
