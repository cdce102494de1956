site_name: finecast
site_description: Estimate quarters, months and provinces from coarse totals and indicators.
use_directory_urls: false # The built site opens from disk.
strict: true

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - md_in_html
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }

extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-chtml.js

hooks: [docs/included.py, docs/api/public_names.py, docs/methods/table.py, notebooks/_site.py]
extra:
  lesson_outputs: !ENV [LESSON_OUTPUTS, true] # False builds the site without running the lessons.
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
  - Rerun a paper:
      - What reproduces: replication.md
      - Casals, Jerez and Sotoca: papers/casals.md
      - Gerli and Marini: papers/gerli-marini.md
      - Hathroubi: papers/hathroubi.md
      - Longford, Pittau and Zelli: papers/longford.md
      - Polasek: papers/polasek.md
      - Data and licences: data.md
      - Your estimator: own-estimator.md
      - Your paper: adding-a-study.md
      - A package for a journal: journal-package.md
  - Check against R:
      - For R users: r-users.md
      - gseries and rjd3bench: gseries-rjd3bench.md
      - Your own fit or code: audit.md
      - Verifying and recording: recording-fixtures.md
      - Speed: speed.md
  - Estimate a series:
      - Choosing a method: choosing.md
      - The command line: command-line.md
      - Files: files.md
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
      - Accuracy on real series: accuracy.md
      - Coverage of intervals: methods/coverage.md
      - Notation: methods/notation.md
  - Run a round: rounds.md
  - Learn:
      - The course: course.md
      - "1. A first disaggregation": lessons/01-first-disaggregation.md
      - "2. Choosing a method": lessons/02-choosing-a-method.md
      - "3. How accurate are the methods?": lessons/03-how-accurate.md
      - "4. Benchmarking a survey": lessons/04-benchmarking.md
      - "5. Reconciling a table": lessons/05-reconciliation.md
      - "6. Several series at once": lessons/06-several-series.md
      - "7. A production round": lessons/07-a-production-round.md
      - "8. Checking against R": lessons/08-checking-against-r.md
      - "9. Aggregating a model": lessons/09-aggregating-a-model.md
      - "10. Mixed-frequency models": lessons/10-mixed-frequency-models.md
      - "11. Spatial Chow-Lin": lessons/11-spatial-chow-lin.md
      - "12. Regional nowcasts": lessons/12-regional-nowcasts.md
      - "13. Rerunning a Monte Carlo study": lessons/13-rerunning-a-monte-carlo-study.md
  - Contribute:
      - From a clone to a change: contributing.md
      - Architecture: architecture.md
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
