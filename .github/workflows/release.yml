# On a version tag: builds every package, attaches them to a release, and publishes them.
# docs/building.md says what the registries need.
name: Release

on:
  push:
    tags: ["v[0-9]*"]

permissions:
  contents: read

jobs:
  version:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: The tag names the version that the packages will have
        run: test "$GITHUB_REF_NAME" = "v$(./dev version)" && ./dev generate --check

  # Tests on each system, and builds the wheels.
  platforms:
    needs: version
    uses: ./.github/workflows/platforms.yml

  packages:
    needs: version
    strategy:
      matrix:
        include:
          # A .deb needs the libraries of the system that built it.
          - { name: debian12, image: "debian:12", steps: package }
          - { name: ubuntu24.04, image: "ubuntu:24.04", steps: package }
          - { name: web, image: "debian:12", steps: web node site }
          - { name: rust, image: "debian:12", steps: rust test package }
    runs-on: ubuntu-24.04
    container: ${{ matrix.image }}
    timeout-minutes: 60
    steps:
      - run: apt-get update && apt-get install --yes --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: ./dev ${{ matrix.steps }}
      - name: Install the .deb, and name its system
        if: matrix.steps == 'package'
        run: |
          apt-get install --yes ./dist/*.deb
          unecho --version
          for deb in dist/*.deb; do mv "$deb" "${deb%.deb}.${{ matrix.name }}.deb"; done
      - uses: actions/upload-artifact@v4
        with:
          name: package-${{ matrix.name }}
          path: dist/unecho[-_]*
          if-no-files-found: error

  attach:
    needs: [platforms, packages]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}

  pypi:
    needs: attach
    if: vars.PUBLISH_PYPI == 'true'
    runs-on: ubuntu-24.04
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: wheels-*
          path: dist
          merge-multiple: true
      - uses: pypa/gh-action-pypi-publish@release/v1

  npm:
    needs: attach
    if: vars.PUBLISH_NPM == 'true'
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: package-web
      - run: npm config set "$(npm config get registry | sed 's/^https://'):_authToken" "$NPM_TOKEN"
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
      - run: npm publish ./unecho-*.tgz

  crate:
    needs: attach
    if: vars.PUBLISH_CRATE == 'true'
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: cargo publish --manifest-path bindings/rust/Cargo.toml
        env:
          CARGO_REGISTRY_TOKEN: ${{ secrets.CARGO_REGISTRY_TOKEN }}
