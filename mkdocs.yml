site_name: gp_tail
site_description: How bad a rare event can get, with intervals that allow for clustered extremes
site_dir: output/site
strict: true
use_directory_urls: false
hooks: [tools/manual.py]
watch: [README.md, gp_tail, notebooks]

theme:
  name: material
  # The reader's own fonts need no request to another host.
  font: false
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
extra_css: [style.css]

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

markdown_extensions: [admonition, tables, pymdownx.highlight, pymdownx.superfences, toc]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            extensions: [tools/grouped_parameters.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - guide.md
      - From another library: peers.md
      - From an earlier version: upgrading.md
  - Tasks:
      - One record: [return-levels.md, checks.md, priors.md, maxima.md, floods.md, durations.md, losses.md]
      - Forecasts: [forecasts.md, filters.md, backtests.md]
      - Larger models: [covariates.md, comparing.md, joint.md, pooling.md, grids.md, pymc.md]
      - Data and results: [files.md, data.md, reports.md, command-line.md]
  - Notebooks:
      - Market losses: notebooks/1_quick_start.md
      - Why adjust?: notebooks/2_why_adjust.md
      - Your own model: notebooks/3_your_own_model.md
      - Interest rates: notebooks/4_interest_rates.md
      - Electricity demand: notebooks/5_electricity_demand.md
      - A river's flood: notebooks/6_river_flood.md
      - Hot days: notebooks/7_hot_days.md
      - Value at risk: notebooks/8_value_at_risk.md
      - A compound flood: notebooks/9_compound_flood.md
  - Method: [method.md, forecast-method.md, pooling-method.md]
  - Evidence:
      - coverage.md
      - forecast-coverage.md
      - pooling-coverage.md
      - paper.md
      - applications.md
      - performance.md
      - Data and credits: sources.md
  - Reference:
      - reference/fitting.md
      - reference/results.md
      - reference/forecasting.md
      - reference/covariates.md
      - reference/models.md
      - reference/data.md
      - reference/plots.md
      - reference/studies.md
      - reference/warnings.md
      - reference/commands.md
  - contributing.md
