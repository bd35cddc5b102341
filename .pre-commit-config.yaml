# The hooks use the tools of the active environment: pip install -e '.[dev]'
repos:
  - repo: local
    hooks:
      - { id: ruff, name: ruff check, entry: ruff check --fix, language: system, types: [python] }
      - { id: format, name: ruff format, entry: ruff format, language: system, types: [python] }
      - { id: mypy, name: mypy, entry: mypy, language: system, files: ^bayeshgrv/, pass_filenames: false }
      - { id: imports, name: import layers, entry: lint-imports, language: system, files: ^bayeshgrv/, pass_filenames: false }
