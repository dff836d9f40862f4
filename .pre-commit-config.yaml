# The hook runs the tools in .venv, so a commit is checked by the same versions as `python run.py test`.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: python run.py lint
        language: python
        files: \.(py|toml)$
        pass_filenames: false
