name: nightly
on:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  fuzz:
    runs-on: ubuntu-latest
    container: debian:12
    steps:
      - uses: actions/checkout@v4
      - run: ci/nightly 3000
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: nightly
          path: heapwright-out/nightly
