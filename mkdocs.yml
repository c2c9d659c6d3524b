site_name: seleff
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true
            filters: ["!^_"]
nav:
  - Where to start: index.md
  - Recipes:
      - recipes/one-command.md
      - recipes/nanoaod-trigger.md
      - recipes/correction.md
      - recipes/z-peak.md
      - recipes/likelihood-fit.md
      - recipes/paper-cutflow.md
      - recipes/completeness.md
      - recipes/regression.md
  - Scenarios:
      - scenarios/binomial.md
      - scenarios/negative-binomial.md
      - scenarios/runs.md
      - scenarios/mixture.md
      - scenarios/signed-weights.md
      - scenarios/weighted.md
      - scenarios/trigger.md
      - scenarios/turn-on.md
      - scenarios/tag-and-probe.md
      - scenarios/scale-factor.md
      - scenarios/smooth.md
      - scenarios/paired.md
      - scenarios/tis-tos.md
      - scenarios/cutflow.md
      - scenarios/unknown-classes.md
  - Using it:
      - tefficiency.md
      - inputs.md
      - expressions.md
      - plots.md
      - apply.md
      - exports.md
      - reports.md
      - intervals.md
      - priors.md
      - sampling.md
      - own-models.md
      - studies.md
  - Reference:
      - formats.md
      - cli.md
      - upgrading.md
      - api.md
      - docstrings.md
  - Background:
      - validation.md
      - performance.md
      - paper.md
      - architecture.md
