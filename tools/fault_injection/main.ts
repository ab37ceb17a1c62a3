// `deno task trials [timing|faults|interruption] [flags of the study]`: real runs, with faults planted.
import { faultTrials, timingTrials } from "./detection.ts";
import { interruptionTrials } from "./interruption.ts";
import { TreeCopy } from "./tree_copy.ts";
import type { Trial } from "./trial.ts";

const TRIALS: Record<string, Trial> = {
  timing: timingTrials,
  faults: faultTrials,
  interruption: interruptionTrials,
};
const SMALL_STUDY = ["--system", "ks", "--profile", "smoke", "--threads", "1"];

const named = Object.hasOwn(TRIALS, Deno.args[0]);
const flags = Deno.args.slice(named ? 1 : 0);
using tree = new TreeCopy();
for (const trial of named ? [TRIALS[Deno.args[0]]] : Object.values(TRIALS)) {
  for await (const { what, count, of, met } of trial(tree, flags.length ? flags : SMALL_STUDY)) {
    console.log(`${count} of ${of}: ${what}${met ? "" : " (misses the target)"}`);
    if (!met) Deno.exitCode = 1;
  }
}
