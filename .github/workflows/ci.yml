# Checked with actionlint, and never run: the project has not been on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # One check installs from the repository's URL.
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
      - name: Allow the network namespace in which real hosts run
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: .ci/run

  macos:
    runs-on: macos-15
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --constraint .ci/constraints.txt uv
      - run: uv pip install --system --constraint .ci/constraints.txt . --group dev --group peers
      - run: loromark demo
      # Tests whose third-party programs are missing skip here. On Linux none may.
      - run: python -m pytest -q

  windows:
    runs-on: windows-2025
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: >-
          python -m pip install --constraint .ci/constraints.txt
          . hypothesis pytest pytest-timeout pytest-xdist
      # The same tests as .ci/windows runs under Wine.
      - run: python -m pytest -q --no-skips tests/windows tests/server/stdio/test_lossless.py
