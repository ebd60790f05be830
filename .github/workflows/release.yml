name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  tests:
    uses: ./.github/workflows/tests.yml

  compile:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - name: The tag names the version
        run: test "$GITHUB_REF_NAME" = "v$(jq -r .version deno.json)"
      - run: deno task compile --all --native-only
      - name: Keep each executable under its platform's name only
        run: rm dist/mutastructura && sed -i '/ mutastructura$/d' dist/SHA256SUMS
      - uses: actions/upload-artifact@v4
        with:
          name: executables
          path: dist/

  run:
    needs: compile
    strategy:
      matrix:
        include:
          - { runner: ubuntu-latest, file: mutastructura-linux-x64 }
          - { runner: ubuntu-24.04-arm, file: mutastructura-linux-arm64 }
          - { runner: macos-15-intel, file: mutastructura-macos-x64 }
          - { runner: macos-latest, file: mutastructura-macos-arm64 }
          - { runner: windows-latest, file: mutastructura-windows-x64.exe }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - uses: actions/download-artifact@v4
        with:
          name: executables
          path: dist
      - name: Migrate a database
        shell: bash
        env:
          EXECUTABLE: dist/${{ matrix.file }}
        run: |
          chmod +x "$EXECUTABLE"
          "$EXECUTABLE" --version | grep "native executable"
          deno run -A scripts/packaging/trial.ts "$EXECUTABLE"

  publish:
    needs: [tests, run]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: executables
          path: dist
      - run: gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --generate-notes
        env:
          GH_REPO: ${{ github.repository }}
          GH_TOKEN: ${{ github.token }}
