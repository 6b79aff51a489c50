name: Checks and the book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
    inputs:
      publish:
        description: Publish the book to GitHub Pages
        type: boolean
        default: false

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # Ubuntu's Chromium is a snap, which cannot read the tests' files.
    container: python:3.11-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
      - uses: actions/upload-pages-artifact@v3
        if: inputs.publish
        with:
          path: _build/book

  quick:
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    env:
      PYTHONUTF8: "1"
    steps:
      # The tests compare stored files byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --no-deps --requirement requirements.lock
      - run: python -m pip install --no-deps --no-build-isolation --editable .
      # The tests of `make check`, since Windows has no make.
      - run: >-
          python -m pytest --numprocesses auto -m "not slow" mtcore mtplate tests
          --ignore tests/book --ignore tests/test_packaging.py
          --ignore tests/released/test_copied_notebooks.py

  publish:
    if: inputs.publish
    needs: linux
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v4
