site_name: zoo
site_description: Time-series forecasting on PyTorch Lightning.
use_directory_urls: false  # so that the pages also open from a folder, with no server
strict: true
exclude_docs: /results/*.md  # the reports that `zoo benchmark` writes there

# Under `strict`, each warning fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site loads nothing from other hosts, so it has no web font, `repo_url` or inventory.
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette: {primary: blue grey, accent: deep orange}
extra:
  generator: false
extra_css: [site.css]

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.escapeall  # the studies' tables write \<, as GitHub's Markdown allows

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
hooks: [tools/api_reference.py]

nav:
  - Home: index.md
  - Installing: install.md
  - Guides:
      - Forecast your own file: guides/forecast.md
      - Train Informer and Convformer: guides/train.md
      - Which model to choose: guides/choose.md
      - Test your own attention: guides/research.md
      - From orders to decisions: orders.md
  - Data and forecasts:
      - files.md
      - data.md
      - totals.md
      - hierarchies.md
      - explanations.md
      - scale.md
  - Models:
      - All models: models.md
      - models/ensembles.md
      - models/pretrained.md
      - models/chronos.md
      - models/classical.md
      - models/networks.md
      - models/attention.md
  - Training and testing:
      - cli.md
      - gpus.md
      - scores.md
      - backtests.md
      - tuning.md
      - studies.md
      - pretraining.md
      - lightning.md
      - export.md
      - from-time-series-library.md
  - Reference:
      - glossary.md
      - architecture.md
  - API reference:
      - api/zoo.md
      - api/models.md
      - api/data.md
      - api/training.md
      - api/analysis.md
      - api/layers.md
  - Results:
      - benchmarks.md
      - results.md
      - speed.md
