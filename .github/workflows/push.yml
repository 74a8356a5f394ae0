name: push
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    container: ${{ matrix.image }}
    strategy:
      matrix:
        image: ["debian:12", "debian:13"]
        script: [ci/verify, ci/test]
        include:
          - {image: "debian:12", script: ci/lint}
    steps:
      # Without git, the checkout is an archive, and ci/lint lists its files with git.
      - run: apt-get update && apt-get install -y git && git config --global safe.directory '*'
      - uses: actions/checkout@v4
      - run: ${{ matrix.script }}
