import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { digest } from "../../runtime/support/digest.ts";
import { RunError } from "../../runtime/support/errors.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { accuracy, asError, metricOf } from "../../suites/accuracy/accuracy.ts";
import type { Truth } from "../../suites/accuracy/roll_out.ts";
import { Scorer } from "../../suites/accuracy/scorer.ts";
import { groundTruth } from "../../suites/accuracy/truth.ts";
import { Cache } from "../../suites/cache.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { type Candidate, cheapestSettings } from "./cheapest_settings.ts";
import { ownAlternatives } from "./own_alternatives.ts";
import { type Alternative, type Comparison, peersFor } from "./record.ts";
import { type ComparisonOptions, SideBySide, type Variant } from "./side_by_side.ts";
import type { SolverCases } from "./solver_cases.ts";
import { ourSide, peerSide, type Side, type SolverPeer } from "./solver_sides.ts";

const SOLVER_SOURCES = ["jax_rollout.py", "exponax_peer.py", "jax_cfd_peer.py"];

/** `error` is a multiple of the goal, and Infinity if a case diverged. */
async function scoreVariant(
  variant: Variant,
  system: System,
  { scoredCases, goal }: SolverCases,
  truth: Truth,
): Promise<{ accuracy: number; error: number }> {
  const { frames } = await variant.outputs();
  const steps = system.testSteps;
  const length = steps * stateSize(system);
  const scorer = new Scorer(system, { steps, headlineOnly: true });
  for (let i = 0; i < scoredCases; i++) {
    scorer.add(i, frames.subarray(i * length, (i + 1) * length), await truth.read(i, 1, steps));
  }
  const scores = scorer.finish();
  const metric = metricOf(system);
  const value = scores.diverged ? null : accuracy(metric, scores);
  return { accuracy: value ?? NaN, error: asError(metric, value) / asError(metric, goal) };
}

/** The search takes minutes of compiling in JAX and does not depend on the clock, so its result is kept. */
async function remembered<T>(key: unknown, search: () => Promise<T>): Promise<T> {
  const sources = await Promise.all(
    SOLVER_SOURCES.map((name) => Deno.readTextFile(new URL(`python/${name}`, import.meta.url))),
  );
  const path = cacheFolder("peers", "settings", `${digest(JSON.stringify(key), ...sources)}.json`);
  const stored = await Deno.readTextFile(path).then(JSON.parse).catch(() => undefined);
  if (stored) return stored;
  const found = await search();
  await writeAtomically(path, JSON.stringify(found));
  return found;
}

/** Times each side's fastest setting among those that reach the goal. */
export async function compareSolvers(
  system: System,
  caseSet: SolverCases,
  batch: number,
  options: ComparisonOptions,
): Promise<Comparison> {
  const native: CpuTarget = { engine: "native", threads: options.threads };
  const cases = caseSet.scoredCases;
  const request = { seed: 0, set: "selection", cases, steps: system.testSteps, batch: cases } as const;
  const truth = await groundTruth(system, native, new Cache(), request);
  const scoredStates = Float32Array.from(await truth.initial(0, cases));
  const timedStates = new Float32Array(batch * stateSize(system)).map((_, i) =>
    scoredStates[i % scoredStates.length]
  );
  const score = (variant: Variant) => scoreVariant(variant, system, caseSet, truth);

  const search = <T extends Candidate>(side: Side<T>) =>
    cheapestSettings(side.candidates, async (candidate) => {
      await using trial = new SideBySide(options);
      const [variant] = await side.open(trial, candidate, scoredStates, false);
      return (await score(variant)).error;
    });
  const ours = ourSide(system, caseSet, native);
  const ourFinalists = await search(ours);
  const theirs = [];
  for (const peer of peersFor({ system: system.name, part: "solver" })) {
    if (!options.alternatives.includes(peer)) continue;
    const side = peerSide(peer as SolverPeer, system, caseSet);
    const key = [peer, system, caseSet, side.candidates, await options.python!.call("versions")];
    theirs.push({ peer, side, finalists: await remembered(key, () => search(side)) });
  }

  await using sideBySide = new SideBySide(options);
  /** Includes the fastest finalist that is still accurate in the form in which it is timed, if that can be scored. */
  const include = async <T extends Candidate>(
    name: "native" | Alternative,
    side: Side<T>,
    finalists: T[],
    goal = 1,
  ) => {
    const variants: (Variant & { candidate: T })[] = [];
    for (const candidate of finalists) {
      for (const variant of await side.open(sideBySide, candidate, timedStates, true)) {
        variants.push({ ...variant, candidate });
      }
    }
    for (const variant of await sideBySide.ranked(variants)) {
      const [scored] = batch >= cases
        ? [variant]
        : await side.open(sideBySide, variant.candidate, scoredStates, false);
      const { accuracy, error } = await score(scored);
      if (error > goal) continue;
      // Scoring has warmed it up, unless another form was scored.
      if (scored !== variant) await variant.time(0);
      sideBySide.include(name, variant, { accuracy });
      return variant.candidate;
    }
    throw new RunError(
      `Cannot compare ${system.name} solvers: no setting of ${name} reaches ${caseSet.goal}`,
    );
  };
  const chosen = await include("native", ours, ourFinalists);
  // The same setting on another target differs by rounding, which may tip it just past the goal.
  for (const [name, target] of ownAlternatives(options, batch > 1)) {
    await include(name, ourSide(system, caseSet, target), [chosen], 1.01);
  }
  for (const { peer, side, finalists } of theirs) await include(peer, side, finalists);
  const entries = await sideBySide.timeAll(batch * caseSet.timedSteps);
  return { system: system.name, part: "solver", batch, entries };
}
