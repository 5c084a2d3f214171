# Builds and tests a program and a wheel for each system, and keeps them as the run's artifacts.
# It publishes nothing.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: ${{ matrix.system }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: linux-x86_64, runner: ubuntu-24.04 }
          - { system: linux-arm64, runner: ubuntu-24.04-arm }
          - { system: macos-arm64, runner: macos-15 }
          - { system: macos-x86_64, runner: macos-15-intel }
          - { system: windows-x86_64, runner: windows-2025, suffix: .exe, bin: Scripts }
    env:
      PROGRAM: program/sfm${{ matrix.suffix }}
      CLEAN: clean/${{ matrix.bin || 'bin' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"

      # On Linux this builds in an old distribution, so that the program runs on any later one.
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out wheel
          manylinux: "2_28"
          rust-toolchain: stable

      - name: Run the red urchin example with the wheel alone
        run: |
          python -m venv clean
          "$CLEAN/python" -m pip install --no-index wheel/*.whl
          mkdir example program
          cp "$CLEAN/sfm${{ matrix.suffix }}" LICENSE program
          cd example
          PATH=/nowhere "../$CLEAN/python" -X utf8 ../clients/python/tests/red_urchin.py

      - name: Test the language
        run: |
          rustup toolchain install stable --profile minimal
          cargo +stable test --locked --target-dir "$RUNNER_TEMP/target"

      - name: Test the Python package
        run: |
          python -m pip install wheel/*.whl -r clients/python/requirements.txt
          python -m pytest clients/python

      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          working-directory: clients/r
          extra-packages: any::rcmdcheck
          install-pandoc: true
      - name: Test the R package
        uses: r-lib/actions/check-r-package@v2
        env:
          SFM: ${{ github.workspace }}/${{ env.PROGRAM }}
        with:
          working-directory: clients/r
          args: '"--no-manual"'

      # An artifact would lose the program's permission to run.
      - name: Pack the program
        run: tar -czf "sfm-${{ matrix.system }}.tar.gz" -C program .
      - uses: actions/upload-artifact@v4
        with:
          name: sfm-${{ matrix.system }}
          path: |
            sfm-${{ matrix.system }}.tar.gz
            wheel/*.whl
          if-no-files-found: error
