site_name: finecast
site_description: Estimate quarters, months and provinces from coarse totals and indicators.
use_directory_urls: false # The built site opens from disk.
strict: true

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }

extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-chtml.js

hooks: [docs/api/public_names.py]
exclude_docs: |
  *.py
  *.pyc

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src, replications, reference]
          options:
            heading_level: 2
            inherited_members: true
            members_order: alphabetical
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Start here: index.md
  - Using finecast:
      - Choosing a method: choosing.md
      - For R users: r-users.md
      - For users of gseries and rjd3bench: gseries-rjd3bench.md
      - Checking your own work: audit.md
      - Files: files.md
      - The command line: command-line.md
      - Production rounds: rounds.md
      - The course: course.md
  - Methods:
      - Notation: methods/notation.md
      - One series: methods/univariate.md
      - Bounds, controls and comparisons: methods/production.md
      - Benchmarking one series: methods/benchmarking.md
      - Reconciling a table: methods/reconciliation.md
      - Several series: methods/multivariate.md
      - Aggregating a model: methods/state-space.md
      - Mixed-frequency models: methods/mixed-frequency.md
      - Spatial Chow-Lin: methods/spatial.md
      - Regional nowcasts: methods/regional.md
      - Unit roots: methods/unit-roots.md
      - Coverage of intervals: methods/coverage.md
  - Evidence:
      - Accuracy on real series: accuracy.md
      - What reproduces: replication.md
      - Gerli and Marini: papers/gerli-marini.md
      - Casals, Jerez and Sotoca: papers/casals.md
      - Polasek: papers/polasek.md
      - Longford, Pittau and Zelli: papers/longford.md
      - Hathroubi: papers/hathroubi.md
      - Data and licences: data.md
      - Speed: speed.md
  - Your own research:
      - Your estimator: own-estimator.md
      - Your paper: adding-a-study.md
      - A package for a journal: journal-package.md
  - Developing:
      - Architecture: architecture.md
      - Recording fixtures: recording-fixtures.md
  - API:
      - Overview: api.md
      - api/univariate.md
      - api/benchmarking.md
      - api/multivariate.md
      - api/statespace.md
      - api/spatial.md
      - api/regional.md
      - api/rounds.md
      - api/diagnostics.md
      - api/accuracy.md
      - api/files.md
      - api/datasets.md
      - api/shared.md
      - api/studies.md
      - api/reference.md
