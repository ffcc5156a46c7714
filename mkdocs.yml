site_name: eegstates
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - index.md
  - tutorial.md
  - data.md
  - Routine EEGs: routine-eegs.md
  - formats.md
  - outcomes.md
  - running.md
  - overwriting.md
  - report.md
  - confounds.md
  - markers.md
  - journal.md
  - privacy.md
  - predict.md
  - one-person.md
  - trials.md
  - Methods:
      - methods/brain-states.md
      - methods/hidden-states.md
      - methods/full.md
      - methods/microstates.md
      - methods/over-time.md
      - methods/descriptors.md
      - methods/motor-imagery.md
      - methods/evoked-potentials.md
  - simulation.md
  - settings.md
  - layers.md
  - extending.md
  - python.md
  - scaling.md
  - benchmarks.md
  - architecture.md
