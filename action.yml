name: Heapwright
description: Check a memory allocator, and show each fault on its line
inputs:
  target:
    description: A source, a lab folder or a shared library
    required: true
  arguments:
    description: More arguments of `heapwright check`, quoted as in a shell. Nothing in them is expanded.
    default: --time 60s
  out:
    description: The folder for the report, the reproducers and heapwright.sarif
    default: heapwright-out
  upload:
    description: Whether to send the findings to code scanning, which needs `security-events` to be `write`, and in a private repository `actions` to be `read`
    default: "true"
  command:
    description: An installed `heapwright`. Without one, it is built first.
    default: ""
outputs:
  status:
    description: 0 for no fault, 1 for a fault, and 2 for no verdict
    value: ${{ steps.check.outputs.status }}
  sarif:
    description: The SARIF file
    value: ${{ steps.check.outputs.sarif }}
runs:
  using: composite
  steps:
    # Inputs go through the environment, so that none is ever read as a command.
    - id: check
      shell: bash
      run: '"$GITHUB_ACTION_PATH/ci/action"'
      env:
        TARGET: ${{ inputs.target }}
        ARGUMENTS: ${{ inputs.arguments }}
        OUT: ${{ inputs.out }}
        COMMAND: ${{ inputs.command }}
    - if: inputs.upload == 'true' && steps.check.outputs.status != '2'
      uses: github/codeql-action/upload-sarif@v4
      with:
        sarif_file: ${{ steps.check.outputs.sarif }}
        category: heapwright/${{ inputs.target }}
    - shell: bash
      run: exit "$STATUS"
      env:
        STATUS: ${{ steps.check.outputs.status }}
