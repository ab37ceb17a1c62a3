# Judges the default branch every night. The history is kept on the branch `fairstep-history`.
name: Nightly benchmark

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
    inputs:
      accept:
        description: Accept this run as the new baseline
        type: boolean
        default: false

permissions:
  contents: write

# One run at a time pushes to the history.
concurrency: nightly

jobs:
  nightly:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    env:
      BRANCH: fairstep-history
    steps:
      - uses: actions/checkout@v7
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6

      - name: Fetch the history
        run: |
          # Status 2 means that there is no such branch. Any other failure must not start a new history.
          git ls-remote --exit-code --heads origin "$BRANCH" || status=$?
          case "${status:-0}" in
            0) git fetch --depth 1 origin "$BRANCH:$BRANCH" && git worktree add fairstep-history "$BRANCH" ;;
            2) git worktree add --detach fairstep-history && git -C fairstep-history switch --orphan "$BRANCH" ;;
            *) exit "$status" ;;
          esac

      # Runners have a new host name each time.
      - name: Run and judge
        continue-on-error: ${{ inputs.accept == true }}
        run: deno task bench nightly --machine github --out "$RUNNER_TEMP/nightly" >> "$GITHUB_STEP_SUMMARY"

      - name: Accept the change
        if: inputs.accept
        run: deno task bench nightly --machine github --accept

      - name: Keep the history
        if: ${{ !cancelled() }}
        working-directory: fairstep-history
        run: |
          git add --all
          git diff --cached --quiet && exit
          git -c user.name="github-actions[bot]" \
            -c user.email="41898282+github-actions[bot]@users.noreply.github.com" \
            commit --message "Add the run at $GITHUB_SHA"
          git push origin "$BRANCH"

      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: nightly
          path: ${{ runner.temp }}/nightly
