# It passes actionlint, but it has not been run. CONTRIBUTING.md says how to make a release.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/ci.yml

  release:
    needs: test
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install NSIS and the project
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq nsis
          python -m pip install --quiet -e .
      - name: Fetch Python's embeddable package
        run: |
          version=$(python -c "from installer.bundle import PYTHON_VERSION; print(PYTHON_VERSION)")
          curl --fail --silent --show-error --output "$RUNNER_TEMP/python.zip" \
            "https://www.python.org/ftp/python/$version/python-$version-embed-amd64.zip"
      - name: Build the set-up program, the zip, the wheel and the workbooks
        env:
          PYTHON_ZIP_SHA256: ${{ vars.PYTHON_ZIP_SHA256 }}
        run: >
          python -m installer --release "$GITHUB_REF_NAME" --python "$RUNNER_TEMP/python.zip"
          --sha256 "${PYTHON_ZIP_SHA256:?Set the repository variable PYTHON_ZIP_SHA256}" --output dist
      - name: Make a draft release
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --notes-file installer/release-notes.md
