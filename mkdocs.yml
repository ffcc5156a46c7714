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
  - Describing a study:
      - data.md
      - tables.md
      - formats.md
      - routine-eegs.md
      - outcomes.md
      - visits.md
  - Running it:
      - running.md
      - settings.md
      - simulation.md
      - scaling.md
  - Judging the result:
      - report.md
      - findings.md
      - confounds.md
      - statistics.md
      - markers.md
      - benchmarks.md
  - Using and sharing it:
      - predict.md
      - one-person.md
      - trials.md
      - privacy.md
  - Methods:
      - methods/full.md
      - methods/brain-states.md
      - methods/subtypes.md
      - methods/microstates.md
      - methods/descriptors.md
      - methods/motor-imagery.md
      - methods/evoked-potentials.md
  - Programming:
      - python.md
      - extending.md
      - architecture.md
