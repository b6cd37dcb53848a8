site_name: stochsched
site_description: Scheduling policies for the stochastic RCPSP
site_dir: out/manual
strict: true
use_directory_urls: false
exclude_docs: site.py
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [docs/site.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false, warnings: false}
            docstring_section_style: list
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            filters: ["!^_"]
nav:
  - index.md
  - Start here: [page.md, planners.md, monthly.md, researchers.md, policy-classes.md, glossary.md]
  - Reference:
      - commands.md
      - api.md
      - reference.md
      - planner-files.md
      - calendars.md
      - formats.md
      - durations.md
      - model.md
      - risks.md
      - costs.md
      - modes.md
      - baseline.md
      - objectives.md
      - comparing.md
      - generators.md
      - extending.md
      - own-algorithms.md
      - own-policies.md
  - Notebooks:
      - notebooks/classes.md
      - notebooks/dominance-rule.md
      - notebooks/dispatch-rule.md
      - notebooks/genetic-algorithm.md
      - notebooks/learned-dispatcher.md
  - Methods:
      - exact-search.md
      - job-based-search.md
      - large-projects.md
      - bounds.md
      - class-costs.md
      - reacting.md
      - recent-work.md
      - stork.md
      - job-shops.md
      - time-lags.md
      - worst-case.md
      - overruns.md
      - departures.md
      - benchmarks.md
  - Contributing: [code-map.md, contributing.md]
