# `zensical serve` shows the manual as a searchable site, and `zensical build` writes it to site/.
site_name: optimod
use_directory_urls: false
theme:
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]
plugins: [search]
markdown_extensions: [pymdownx.superfences, pymdownx.highlight, tables, toc]
nav:
  - index.md
  - Guides by job:
      - guides/first-study.md
      - guides/braces.md
      - guides/pipes.md
      - guides/isolators.md
      - guides/vibration-limits.md
      - guides/absorbers.md
      - guides/bump-test.md
      - guides/hammer-test.md
      - guides/measurement-files.md
      - guides/rotors.md
      - guides/couplings.md
      - guides/finite-elements.md
      - guides/updating.md
      - guides/stock.md
      - guides/feedback.md
  - For any job:
      - guides/files.md
      - guides/report.md
      - guides/missed-goals.md
      - guides/solvers.md
      - guides/many-runs.md
      - guides/python.md
      - guides/scripting.md
      - guides/extending.md
      - guides/upgrading.md
  - Reference:
      - reference/problem.md
      - reference/parts.md
      - reference/elements.md
      - reference/study.md
      - reference/goals.md
      - reference/solvers.md
      - reference/commands.md
      - reference/results.md
      - reference/python.md
  - Method and validation:
      - method/evaluation.md
      - method/verdicts.md
      - method/solvers.md
      - method/structures.md
      - method/rotors.md
      - method/measurements.md
      - method/uncertainty.md
      - method/architecture.md
      - method/validation.md
      - method/performance.md
      - method/suite.md
