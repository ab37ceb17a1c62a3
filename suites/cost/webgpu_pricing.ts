// What a solver costs on WebGPU, counted from the shaders that it would run. As on the CPU, counts only steer the
// search, and the clock settles which finalist is the fastest. The weights below are estimates, and not measurements.
import type { GpuLimits } from "../../runtime/devices/webgpu/gpu.ts";
import { isSpectral, SCHEMES } from "../../solvers/solver_setting.ts";
import { countRun, cyclesOf } from "../../solvers/stepping.ts";
import { type Effort, type Program, solverPrograms } from "../../solvers/webgpu/program.ts";
import { solverPasses } from "../../solvers/webgpu/solver_passes.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Pricing } from "./modelled_cost.ts";
import type { Placed } from "./rungs.ts";

/** In operations of one invocation, at about a nanosecond each. */
const BARRIER = 40;
const DISPATCH = 5000;
/** How much dearer an operation is when its arrays lie in device memory, and not in shared memory. */
const FAR_MEMORY = 2;

/** A lone case leaves most of a card idle, so only what must happen one after the other counts. */
const alone = ({ depth, barriers, dispatches }: Effort): number =>
  depth + BARRIER * barriers + DISPATCH * dispatches;

/** A batch that fills the card hides every wait, and all the work counts. */
const inFullBatch = ({ operations, dispatches }: Effort): number =>
  operations * (dispatches > 0 ? FAR_MEMORY : 1);

/** One pricing for a lone case, and one for a batch that fills the device. */
export function webgpuPricings(limits: GpuLimits): Pricing[] {
  const programs = new WeakMap<System, Map<string, Pick<Program, "kind" | "efforts">>>();
  const programOf = (system: System, placed: Placed) => {
    const known = programs.get(system) ?? programs.set(system, new Map()).get(system)!;
    const key = JSON.stringify(placed, Object.keys(placed).sort());
    if (!known.has(key)) {
      const setting = { ...placed, dt: system.dt };
      const passes = solverPasses(system, setting, cyclesOf(system, setting));
      const { kind, efforts } = solverPrograms(passes, system.dims, limits).advancing;
      known.set(key, { kind, efforts });
    }
    return known.get(key)!;
  };

  return [alone, inFullBatch].map((price): Pricing => ({
    costModel(system, placed, frames) {
      const [, step, emit, write] = programOf(system, placed).efforts.map(price);
      const evaluation = step / SCHEMES[placed.scheme].evaluations;
      // Frames inside a long step cost a pass of their own, which a moving frame has anyway.
      const interpolating = write || price(onePass(system));
      return (setting) => {
        const { steps, cycles } = countRun(cyclesOf(system, setting), frames);
        const writing = cycles < frames ? interpolating : write;
        return steps * SCHEMES[setting.scheme].evaluations * evaluation + cycles * emit + frames * writing;
      };
    },
    shiftingCost: (system, frames) => frames * price(onePass(system)),
    kindOf: (system, placed) =>
      `${isSpectral(placed) ? "spectral" : "stencils"}, ${programOf(system, placed).kind}`,
    hasFloat64: false,
  }));
}

/** The least that a pass over a frame takes: two loads, a blend and a store for each value. */
function onePass(system: System): Effort {
  const values = stateSize(system);
  return { dispatches: 0, barriers: 1, operations: 8 * values, depth: 8 * Math.ceil(values / 256), turns: 0 };
}
