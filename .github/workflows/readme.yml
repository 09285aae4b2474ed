# The README's two commands, on real Windows, macOS and Linux. Tests that need LibreOffice or mortality data skip.
name: README
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read
jobs:
  commands:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest, ubuntu-latest]
        python: ["3.11", "3.15"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Take the commands from the README
        run: |
          for last in demo pytest; do
            grep -m1 "^python3 .*$last\$" README.md | sed 's/^python3/python/' >"$RUNNER_TEMP/$last.sh"
            if [ "$RUNNER_OS" = Windows ]; then sed -i 's|/bin/|/Scripts/|g' "$RUNNER_TEMP/$last.sh"; fi
          done
      - name: Install, and write mortality.xlsx
        run: bash "$RUNNER_TEMP/demo.sh" && test -s mortality.xlsx
      - name: Install, and run the tests
        run: CI='' bash "$RUNNER_TEMP/pytest.sh"  # with CI set, a skipped test would fail the run
