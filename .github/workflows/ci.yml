name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run
  windows:
    runs-on: windows-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m venv .venv
      - run: .venv/Scripts/python -m pip install --constraint requirements.lock . pytest hypothesis openpyxl
      - run: .venv/Scripts/scengen init mybook
      - run: .venv/Scripts/scengen run mybook/scengen.yaml --workers 2
      - run: .venv/Scripts/scengen demo
      - run: .venv/Scripts/pytest -q tests/cli tests/store tests/pipeline tests/release tests/engine/test_children.py
