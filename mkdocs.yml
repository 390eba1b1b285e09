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
  - Use it:
      - guide.md
      - glossary.md
      - inputs.md
      - mailing.md
      - regions.md
      - design.md
      - earlier-tests.md
      - channels.md
      - mix-models.md
      - exposures.md
      - studies.md
      - jupyterlab.md
      - command-line.md
      - widgets.md
      - simulation.md
      - teaching.md
      - hosting.md
  - Trust it:
      - The verdict: verdict.md
      - The evidence: evidence.md
      - warnings.md
      - methods.md
      - replication.md
      - benchmarks.md
  - Extend it:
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
