// A chaotic equation amplifies any error, so no setting holds a tolerance for ever. This measures by how much.
import { maxAbs, sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { randomWaves } from "../../systems/equations/random_waves.ts";
import { gridShape, gridSize } from "../../systems/grid.ts";
import type { SolverSetting } from "../solver_setting.ts";
import { type CaseDifference, differenceBetween } from "./difference.ts";
import { run, type RunPlan } from "./runs.ts";
import type { TruthJob } from "./truth_job.ts";

/** As a share of the state: far above rounding, and far below any tolerance. */
const DISTURBANCE = 1e-11;
const HIGHEST_DISTURBED_MODE = 8;
/**
 * The tolerance holds in full until a disturbance has grown this many times. A shock alone amplifies one some
 * hundred times, so an equation that does not say that it is chaotic must show far more.
 */
const FREE_GROWTH = { chaotic: 30, other: 1e4 };

/**
 * By case and frame, the factor by which the tolerance widens: the growth of a small disturbance, beyond the free
 * part. Both settings must show that growth, since an unstable scheme amplifies a disturbance too. Nothing if
 * there is none.
 */
export async function chaosAllowance(
  job: TruthJob,
  settings: SolverSetting[],
  plan: RunPlan,
): Promise<number[][] | undefined> {
  const freeGrowth = job.system.chaotic ? FREE_GROWTH.chaotic : FREE_GROWTH.other;
  let allowance: number[][] | undefined;
  for (const setting of settings) {
    const disturbedRun = run({ ...job, initial: (caseIndex) => disturbed(job, caseIndex) }, setting, plan);
    const differences = await differenceBetween(job, plan, disturbedRun, run(job, setting, plan));
    const factors = differences.map((difference) =>
      growthOf(difference, plan.steps).map((g) => Math.max(1, g / freeGrowth))
    );
    if (factors.every((ofCase) => ofCase.at(-1) === 1)) return undefined;
    allowance = factors.map((ofCase, slot) =>
      ofCase.map((factor, frame) => Math.min(factor, allowance?.[slot][frame] ?? Infinity))
    );
  }
  return allowance;
}

/** The most that the disturbance has grown by each frame. */
function growthOf({ errors }: CaseDifference, steps: number): number[] {
  let largest = 0;
  return Array.from({ length: steps }, (_, frame) => {
    largest = Math.max(largest, errors[frame] ?? 0);
    return largest / DISTURBANCE;
  });
}

/** The state plus long waves without a mean, which would only make the solution drift. */
async function disturbed({ system, initial }: TruthJob, caseIndex: number): Promise<Float64Array> {
  const highest = Math.min(HIGHEST_DISTURBED_MODE, ...gridShape(system).map((points) => points >> 2));
  const state = Float64Array.from(await initial(caseIndex));
  const random = new Random(0, "disturbance");
  const size = gridSize(system);
  for (let start = 0; start < state.length; start += size) {
    const field = state.subarray(start, start + size);
    const waves = randomWaves(random, system, highest, maxAbs(field) || system.amplitude);
    const mean = sum(waves) / size;
    waves.forEach((wave, i) => field[i] += DISTURBANCE * (wave - mean));
  }
  return state;
}

/**
 * The job with the last bit of its states changed. An equation may amplify their rounding, as backward diffusion
 * does, and two runs from the very same states would agree on that noise.
 */
export function roundedOtherwise(job: TruthJob): TruthJob {
  return {
    ...job,
    async initial(caseIndex) {
      const random = new Random(0, "rounding");
      return Float64Array.from(
        await job.initial(caseIndex),
        (value) => value * (1 + Number.EPSILON * random.uniform(-1, 1)),
      );
    },
  };
}
