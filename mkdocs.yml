site_name: stochhydro
site_dir: build/site
strict: true
use_directory_urls: false  # so that the built site opens from a folder too
exclude_docs: "*.py"
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 3
            members_order: alphabetical
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Start:
      - tutorial.md
      - gallery.md
      - Records: records.md
      - Commands: commands.md
      - Report: report.md
  - Decide:
      - Risk: risk.md
      - Reservoir: reservoir.md
      - A changed river: changed-river.md
      - Many gauges: batch.md
  - Models:
      - PR (monthly): pr-model.md
      - Catchment (from weather): catchment-model.md
      - Carryover (annual): carryover-model.md
      - Drainage (daily): drainage-model.md
      - Multisite: multisite-model.md
      - Disaggregation: disaggregation.md
      - Recession: recession-model.md
      - Spring flood: spring-flood-model.md
  - Trust:
      - checks.md
      - Validation: validation.md
      - interchange.md
      - Calibration: calibration.md
      - performance.md
  - Reference:
      - reference/models.md
      - reference/records.md
      - reference/risk.md
      - reference/plot.md
      - reference/hydrology.md
      - reference/running.md
      - saved-fits.md
  - About:
      - glossary.md
      - bibliography.md
      - changelog.md
      - Contributing: contributing.md
