site_name: mte-widgets
site_description: Turn a multi-cell advertising experiment into a budget.
# Plain file names, so that the built site also opens from a folder.
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

nav:
  - index.md
  - recipes.md
  - Do more:
      - guide.md
      - design.md
      - earlier-tests.md
      - mix-models.md
      - exposures.md
      - simulation.md
      - teaching.md
      - hosting.md
  - Understand it:
      - verdict.md
      - methods.md
      - benchmarks.md
      - replication.md
  - Look it up:
      - inputs.md
      - warnings.md
      - glossary.md
      - command-line.md
      - studies.md
      - widgets.md
      - api.md
      - architecture.md

# The strict build fails on each of these.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [scripts/mkdocs_hooks.py]

markdown_extensions:
  # Marks each equation, which the hook then turns into MathML.
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
