// The cases that a study scores, chooses solvers and calibrates on. None of them may enter training.
import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { type CaseRequest, groundTruth, statesOfSet } from "../accuracy/truth.ts";
import { median } from "../statistics.ts";
import { longestRun, MORE_SELECTION, sizesFor } from "../study/profiles.ts";
import type { Tick } from "../study/run_options.ts";
import type { DataContext } from "./data_context.ts";
import { distanceBetween, KnownStates, type Sketch, sketcherFor, sketchesOf } from "./known_states.ts";

/** Two trajectories of one equation overlap just if one of them starts at a frame of the other. */
export interface HeldOut {
  seeds: number[];
  /** How many test cases of each seed are known. */
  testCases: number;
  /** Whether a trajectory that has this state as its frame number `frame` overlaps a held-out one. */
  overlaps(state: FloatArray, frame: number): boolean;
}

/** States that differ by this share of their variation are the same one, rounded or from another solver or grid. */
const SAME_STATE = 0.02;
/** Where the cases themselves are that alike, only this share of the usual distance between two of them counts. */
const SHARE_OF_SPACING = 0.1;
/** A flat state has no variation to go by, and is known up to float32's rounding. */
const ROUNDING = 1e-6;

/**
 * The most cases of each set that any profile uses. A spin-up makes each one dear, so with that it is the most that
 * this profile or the quick one uses.
 */
export function heldOutCounts({ system, profile }: DataContext): [set: CaseRequest["set"], cases: number][] {
  const covered = system.spinUpSteps === 0 ? "full" : profile === "smoke" ? "quick" : profile;
  const { cases, selectionCases, calibrationCases } = sizesFor(system, covered);
  return [["test", cases], ["selection", MORE_SELECTION * selectionCases], ["calibration", calibrationCases]];
}

/** Of the study's own seed, and of the default one, with which a model is most likely to be judged later. */
export function findHeldOut(context: DataContext): Promise<HeldOut> {
  const { system, target, cache, stages } = context;
  const seeds = [...new Set([0, context.casesSeed])];
  const counts = heldOutCounts(context);
  const sketchOf = sketcherFor(system);
  return stages.run("finding the held-out cases", async (tick) => {
    const starts: Sketch[] = [];
    let laterFrames: Sketch[] = [];
    for (const [i, seed] of seeds.entries()) {
      for (const [set, cases] of counts) {
        const states = await statesOfSet(system, target, cache, { seed, set, cases });
        starts.push(...sketchesOf(states, system));
      }
      const ofSeed: Tick = (done, total) => tick(i + done / total, seeds.length);
      laterFrames = laterFrames.concat(await scoredFrames(context, seed, sketchOf, ofSeed));
    }
    const spacing = median(starts.slice(1).map((start, i) => distanceBetween(start, starts[i])));
    const knownStarts = new KnownStates(starts);
    const knownLater = new KnownStates(laterFrames);
    return {
      seeds,
      testCases: counts[0][1],
      overlaps(state, frame) {
        const sketch = sketchOf(state);
        const radius = Math.min(SAME_STATE * sketch.variation, SHARE_OF_SPACING * spacing) +
          ROUNDING * Math.abs(state[0]) * Math.sqrt(state.length);
        return knownStarts.hasNear(sketch, radius) || frame === 0 && knownLater.hasNear(sketch, radius);
      },
    };
  });
}

/** The true frames of this profile's test and selection cases. It asks as a study does, so the two share the cache. */
async function scoredFrames(
  { system, profile, target, cache }: DataContext,
  seed: number,
  sketchOf: (state: FloatArray) => Sketch,
  tick: Tick,
): Promise<Sketch[]> {
  const sizes = sizesFor(system, profile);
  const { batch, refinedCases } = sizes;
  const sets = [["test", sizes.cases, longestRun(sizes)], [
    "selection",
    sizes.selectionCases,
    sizes.steps,
  ]] as const;
  const sketches: Sketch[] = [];
  for (const [i, [set, cases, steps]] of sets.entries()) {
    const ofSet: Tick = (done, total) => tick(i + done / total, sets.length);
    const truth = await groundTruth(
      system,
      target,
      cache,
      { seed, set, cases, steps, batch, refinedCases },
      ofSet,
    );
    for (const caseIndex of range(cases)) {
      for (let frame = 1; frame <= sizes.steps; frame++) {
        sketches.push(sketchOf(await truth.read(caseIndex, frame, 1)));
      }
    }
  }
  return sketches;
}
