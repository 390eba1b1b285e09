# The quick checks, on the files in a commit. They run from .venv, so that their versions are CI's.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi, jupyter]
      - id: format
        name: format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, pyi, jupyter]
      - id: imports
        name: imports
        entry: .venv/bin/lint-imports
        language: system
        files: ^mte_widgets/
        pass_filenames: false
