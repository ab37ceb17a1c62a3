import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { maxAbs } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { Contender, Rollout } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";
import { solverContender } from "../solver.ts";
import type { SolverSetting } from "../solver_setting.ts";
import { stableTimeStep } from "../stability.ts";

/** Beyond this many updates of a point, one frame of one case, or its spin-up, takes minutes. */
const MOST_WORK_PER_FRAME = 1e10;

/** The smallest even length from `least` on that has no prime factor above 5. */
function smoothLength(least: number): number {
  for (let length = 2 * Math.ceil(least / 2);; length += 2) {
    let rest = length;
    for (const prime of [2, 3, 5]) while (rest % prime === 0) rest /= prime;
    if (rest === 1) return length;
  }
}

/**
 * The setting that gives ground truth for initial states up to `amplitude`. Each refinement makes the grid
 * half as fine again and at least halves the step.
 */
export function truthSetting(system: System, amplitude: number, refinements = 0): SolverSetting {
  // Larger states make steeper fronts. Whole doublings keep a case's truth apart from its neighbours' sizes.
  const excess = 2 ** Math.ceil(Math.log2(Math.max(1, amplitude / system.amplitude)));
  const needed = excess * system.length / system.truth.spacing;
  const finer = 1.5 ** refinements;
  const stepOf = (longest: number) =>
    system.dt / (Math.max(1, Math.ceil(system.dt / longest - 1e-9)) * 2 ** refinements);
  const checked = (points: number, stepsPerFrame: number) => {
    const steps = stepsPerFrame * Math.max(1, system.spinUpSteps);
    if (points ** system.dims * steps <= MOST_WORK_PER_FRAME && points ** system.dims <= 2 ** 24) {
      return points;
    }
    throw new InputError(
      `Cannot make ground truth for ${system.name}: ` +
        `states up to ${Number(amplitude.toPrecision(3))} need a grid of ` +
        `${points} points a side, which would take too long. Check the states' units, --length, --nu and --dt`,
    );
  };

  if (system.truth.scheme === "etdrk4") {
    const dt = stepOf(system.truth.dt / excess);
    const least = Math.ceil(finer * Math.max(needed, system.points));
    return {
      scheme: "etdrk4",
      points: smoothLength(checked(least, system.dt / dt)),
      dt,
      precision: "float64",
    };
  }
  const points = checked(system.points * Math.ceil(finer * Math.ceil(needed / system.points)), 1);
  const setting = {
    scheme: "rk4",
    discretisation: "central10-skew",
    points,
    dt: system.dt,
    precision: "float64",
  } as const;
  const stable = 0.95 * stableTimeStep(system, setting, excess * system.amplitude);
  const dt = Math.min(stepOf(system.truth.dt / excess), system.dt / Math.ceil(system.dt / stable));
  return { ...setting, points: checked(points, system.dt / dt), dt };
}

/** Converged solutions in float64. With `refinements` = 1, a finer run that shows their own error. */
export function truthContender(system: System, target: CpuTarget, refinements = 0): Contender {
  return {
    async open(size) {
      let setting = truthSetting(system, system.amplitude, refinements);
      const opened = (): Promise<Rollout> => solverContender(system, setting, target).open(size);
      let rollout = await opened();
      return {
        async start(initial) {
          const amplitude = maxAbs(initial);
          if (!Number.isFinite(amplitude)) {
            throw new InputError(
              `Cannot solve ${system.name}: an initial state has a value that is not finite. Remove it`,
            );
          }
          const needed = truthSetting(system, amplitude, refinements);
          if (needed.points !== setting.points || needed.dt !== setting.dt) {
            rollout.close();
            setting = needed;
            rollout = await opened();
          }
          await rollout.start(initial);
        },
        advance: (frames) => rollout.advance(frames),
        close: () => rollout.close(),
      };
    },
  };
}
