import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { digest } from "../../runtime/support/digest.ts";
import { RunError } from "../../runtime/support/errors.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { truthContender } from "../../solvers/truth/truth.ts";
import { accuracy, asError, metricOf } from "../../suites/accuracy/accuracy.ts";
import { Scorer } from "../../suites/accuracy/scorer.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { type Candidate, cheapestSettings } from "./cheapest_settings.ts";
import { ownAlternatives } from "./own_alternatives.ts";
import { type ComparisonOptions, SideBySide, type Variant } from "./side_by_side.ts";
import type { Alternative, Comparison } from "./record.ts";
import type { SolverCases } from "./solver_cases.ts";
import { exponaxSide, ourSide, type Side } from "./solver_sides.ts";
import { openSolverWork } from "./solver_work.ts";

/** Scores a solver against ground truth. `error` is a multiple of the goal, and Infinity if a case diverged. */
type Scoring = (variant: Variant) => Promise<{ accuracy: number; error: number }>;

async function scoringFor(
  system: System,
  caseSet: SolverCases,
  states: Float64Array,
  target: CpuTarget,
): Promise<Scoring> {
  const sizes = { timedSteps: 0, keptCases: caseSet.scoredCases };
  const work = await openSolverWork(system, truthContender(system, target), states, sizes);
  const { frames: truth } = await work.outputs().finally(() => work.close());
  const metric = metricOf(system);
  const length = truth.length / caseSet.scoredCases;
  return async (variant) => {
    const { frames } = await variant.outputs();
    const scorer = new Scorer(system, { steps: system.testSteps, headlineOnly: true });
    for (let i = 0, from = 0; i < caseSet.scoredCases; i++, from += length) {
      scorer.add(i, frames.subarray(from, from + length), truth.subarray(from, from + length));
    }
    const scores = scorer.finish();
    const value = scores.diverged ? null : accuracy(metric, scores);
    return { accuracy: value ?? NaN, error: asError(metric, value) / asError(metric, caseSet.goal) };
  };
}

/** The search takes minutes of compiling in JAX and does not depend on the clock, so its result is kept. */
async function remembered<T>(key: unknown, search: () => Promise<T>): Promise<T> {
  const source = await Deno.readTextFile(new URL("python/exponax_peer.py", import.meta.url));
  const path = cacheFolder("peers", "settings", `${digest(JSON.stringify(key), source)}.json`);
  const stored = await Deno.readTextFile(path).then(JSON.parse).catch(() => undefined);
  if (stored) return stored;
  const found = await search();
  await writeAtomically(path, JSON.stringify(found));
  return found;
}

export async function compareSolvers(
  system: System,
  caseSet: SolverCases,
  options: ComparisonOptions,
): Promise<Comparison> {
  const native: CpuTarget = { engine: "native", threads: options.threads };
  const states = await testStates(system, native, { seed: 0, set: "peers", cases: caseSet.batch });
  const initial = Float32Array.from(states);
  const scoredValues = caseSet.scoredCases * stateSize(system);
  const score = await scoringFor(system, caseSet, states.subarray(0, scoredValues), native);

  const search = <T extends Candidate>(side: Side<T>) =>
    cheapestSettings(side.candidates, async (candidate) => {
      await using trial = new SideBySide(options);
      const [variant] = await side.open(trial, candidate, initial.subarray(0, scoredValues), false);
      return (await score(variant)).error;
    });
  const ours = ourSide(system, caseSet, native);
  const ourFinalists = await search(ours);
  const theirs = exponaxSide(system, caseSet);
  const theirFinalists = options.alternatives.includes("exponax") &&
    await remembered(
      [system, caseSet, theirs.candidates, await options.python!.call("versions")],
      () => search(theirs),
    );

  await using sideBySide = new SideBySide(options);
  /** Includes the fastest finalist that is still accurate in the very form in which it is timed. */
  const include = async <T extends Candidate>(
    name: "native" | Alternative,
    side: Side<T>,
    finalists: T[],
    goal = 1,
  ) => {
    const variants: (Variant & { candidate: T })[] = [];
    for (const candidate of finalists) {
      for (const variant of await side.open(sideBySide, candidate, initial, true)) {
        variants.push({ ...variant, candidate });
      }
    }
    for (const variant of await sideBySide.ranked(variants)) {
      const { accuracy, error } = await score(variant);
      if (error > goal) continue;
      sideBySide.include(name, variant, { accuracy });
      return variant.candidate;
    }
    throw new RunError(
      `Cannot compare ${system.name} solvers: no setting of ${name} reaches ${caseSet.goal}`,
    );
  };
  const chosen = await include("native", ours, ourFinalists);
  // The same setting on another target differs by rounding, which may tip it just past the goal.
  for (const [name, target] of ownAlternatives(options, true)) {
    await include(name, ourSide(system, caseSet, target), [chosen], 1.01);
  }
  if (theirFinalists) await include("exponax", theirs, theirFinalists);
  const entries = await sideBySide.timeAll(caseSet.batch * caseSet.timedSteps);
  return { system: system.name, part: "solver", batch: caseSet.batch, entries };
}
