# Checks the CPU engines and a small study on the systems that .ci/run cannot reach. It has not been run on GitHub.
name: macOS and Windows

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6

      - name: Known answers
        run: deno task bench doctor --engine native --engine wasm

      - name: Kernels, solvers and networks
        run: >
          deno test --lock=deno.lock --no-check --allow-all
          tests/kernels tests/machine tests/solvers tests/surrogate/cpu_engine_test.ts
          tests/formats/write_atomically_test.ts tests/cli/nothing_lost_test.ts

      - name: A study, and two nights
        run: |
          deno task bench all --profile smoke --out "$RUNNER_TEMP/study"
          deno task bench nightly --system ks --profile smoke --history "$RUNNER_TEMP/history"
          deno task bench nightly --system ks --profile smoke --history "$RUNNER_TEMP/history"

      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: study-${{ matrix.os }}
          path: ${{ runner.temp }}/study
