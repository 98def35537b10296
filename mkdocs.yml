# Zensical's configuration. Build with `make docs`, which fills `docs_dir` first.
site_name: flashsim
site_description: A simulator of rank-modulated flash memory and its codes
docs_dir: build/manual
use_directory_urls: false  # So that site/index.html also opens from the disk.
validation: {invalid_links: true, invalid_link_anchors: true}
extra_css: [assets/manual.css]
extra_javascript: [assets/manual.js]

theme:
  font: false  # The site makes no network request.
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - manual_markdown:ManualExtension

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site/api_page.py]
            heading_level: 3
            show_source: false
            show_bases: false
            show_root_toc_entry: false
            merge_init_into_class: true
            filters: ["!^_", "!^model_"]
            inherited_members: true
            docstring_options: {warnings: false}

nav:
  - Home: index.md
  - Tutorials:
      - From your code to a figure: tutorial-codes.md
      - From your chip to a lifetime: tutorial-chip.md
      - From your rewriting code to a figure: tutorial-rewriting.md
  - Guides:
      - Running experiments: running.md
      - Figures and tables: figures.md
      - Sectors: sectors.md
      - LDPC: ldpc.md
      - Reading: reading.md
      - Rewriting: rewriting.md
      - Programming: programming.md
      - Fitting a chip: fitting.md
      - Decoders: decoders.md
      - Arrays: arrays.md
      - Plug-ins: plugins.md
      - Achievable rates: capacity.md
      - Clusters: clusters.md
  - Concepts:
      - Flash, ranks and errors: concepts.md
      - The device: device.md
      - Statistics: statistics.md
      - Methods for rare events: methods.md
      - Studies: studies.md
  - Reference:
      - Glossary: glossary.md
      - The experiment file: experiment-file.md
      - Codes: codes.md
      - Tables of measurements: measurements.md
      - Results: results.md
      - The store: store.md
      - The Python API: python-api.md
      - Performance: performance.md
      - Architecture: architecture.md
