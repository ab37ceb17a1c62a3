// Real runs, with faults planted. docs/nightly.md describes the trials.
//   deno task trials [timing|compare|faults|interruption] [--runs N] [--slowed N] [--load N] [flags of the study]
import { faultTrials } from "./detection.ts";
import { interruptionTrials } from "./interruption.ts";
import { startOtherWork } from "./other_work.ts";
import { compareTrials, timingTrials } from "./timing.ts";
import { TreeCopy } from "./tree_copy.ts";
import type { Trial } from "./trial.ts";

const ON_ONE_THREAD = ["--system", "ks", "--profile", "smoke", "--threads", "1"];
/** Times vary most where threads wait for each other. */
const ON_TWO_THREADS = ["--system", "burgers1d", "--profile", "smoke", "--threads", "2"];

const TRIALS: Record<string, [trial: Trial, usualStudy: string[]]> = {
  timing: [timingTrials, ON_TWO_THREADS],
  compare: [compareTrials, ON_TWO_THREADS],
  faults: [faultTrials, ON_ONE_THREAD],
  interruption: [interruptionTrials, ON_ONE_THREAD],
};

const named = Object.hasOwn(TRIALS, Deno.args[0]);
const flags = Deno.args.slice(named ? 1 : 0);

/** Takes a flag of the trials out of `flags`, which leaves those of the study. */
function takeCount(name: string, usual: number, least: number): number {
  if (!flags.includes(name)) return usual;
  const count = Number(flags.splice(flags.indexOf(name), 2)[1]);
  if (Number.isInteger(count) && count >= least) return count;
  console.error(`Cannot use ${name}: it takes a whole number from ${least} on`);
  Deno.exit(2);
}

const counts = { runs: takeCount("--runs", 100, 1), slowed: takeCount("--slowed", 10, 0) };
await using _otherWork = startOtherWork(takeCount("--load", 0, 0));
using tree = new TreeCopy();
for (const [trial, usualStudy] of named ? [TRIALS[Deno.args[0]]] : Object.values(TRIALS)) {
  const plan = { ...counts, study: flags.length ? flags : usualStudy };
  for await (const { what, count, of, met } of trial(tree, plan)) {
    console.log(`${count} of ${of}: ${what}${met ? "" : " (misses the target)"}`);
    if (!met) Deno.exitCode = 1;
  }
}
