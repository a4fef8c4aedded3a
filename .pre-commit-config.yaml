# The quick checks of .ci/run. They use the project's own environment, so that the tools'
# versions are pinned in one place, scripts/tools.txt.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(cca_beam_tracking/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: imports
        name: import direction
        entry: lint-imports
        language: system
        files: ^(cca_beam_tracking/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: settings
        name: generated settings reference
        entry: python -m cca_beam_tracking.settings.reference
        language: system
        files: ^(cca_beam_tracking/settings/|config/|docs/settings\.md)
        pass_filenames: false
