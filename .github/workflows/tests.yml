name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  checks:
    name: Format, lint, types, executable, tests
    runs-on: ubuntu-latest
    container: node:22-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
          generate-run-shell: false
          micromamba-binary-path: /usr/local/bin/micromamba
      - run: bash .ci/run

  servers:
    name: The whole suite on ${{ matrix.server }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        server:
          - postgresql-13
          - postgresql-18
          - mysql-5.7
          - mysql-5.7-gtid
          - mysql-8.0
          - mysql-8.4
          - mysql-9
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
          generate-run-shell: false
          micromamba-binary-path: /usr/local/bin/micromamba
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task test --server ${{ matrix.server }}
