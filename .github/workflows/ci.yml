name: CI

on:
  push:
    branches: [main]
  pull_request:
  # Nothing is pinned, so a weekly run meets the newest dependencies before users do.
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # Python 3.11 gets PyMC 5, and later versions get PyMC 6.
          python-version: |
            3.11
            3.13
      - run: .ci/run
