import { checkMemory } from "../../runtime/support/check_room.ts";
import { InputError } from "../../runtime/support/errors.ts";
import {
  describeSetting,
  isSpectral,
  type SchemeName,
  SCHEMES,
  type SolverSetting,
} from "../../solvers/solver_setting.ts";
import { stableTimeStep } from "../../solvers/stability.ts";
import type { Platform } from "../../suites/platform/platform.ts";
import type { Contender } from "../../systems/contender.ts";
import { parseDiscretisation } from "../../systems/stencils/discretisation.ts";
import type { System } from "../../systems/system.ts";
import { choice, type FlagValues, integer, parsed, positive } from "./flag_types.ts";

/** The flags that choose a solver in place of the converged one. */
export const SETTING_FLAGS = {
  scheme: choice(Object.keys(SCHEMES) as SchemeName[], "run this solver in place of the converged one"),
  stencils: parsed(
    "NAME",
    "its stencils, such as upwind or central4-skew (default: the loss's)",
    parseDiscretisation,
  ),
  "solver-dt": positive(
    "its time step: --dt divided or multiplied by a whole number (default: a stable one)",
  ),
  "solver-points": integer("its grid (default: the initial state's)", { min: 4, max: 2 ** 20 }),
  precision: choice(["float32", "float64"], "its arithmetic, and the output's type (default: float64)"),
};
type Chosen = FlagValues<typeof SETTING_FLAGS>;

export function checkSetting(flags: Chosen & { engine: string }): void {
  const given = Object.keys(SETTING_FLAGS).find((name) => flags[name as keyof Chosen] !== undefined);
  if (given && !flags.scheme) {
    throw new InputError(
      `Cannot use --${given} without --scheme: ground truth chooses its own. Add --scheme rk4`,
    );
  }
  if (flags.scheme === "etdrk4" && flags.stencils) {
    throw new InputError(
      "Cannot use --stencils with etdrk4: it is spectral. Use --scheme rk4, or leave them out",
    );
  }
  if (!flags.scheme && (flags.engine === "tensorflow" || flags.engine === "webgpu")) {
    throw new InputError(
      `Cannot make ground truth on ${flags.engine}: it has no float64. Leave out --engine, or add --scheme and ` +
        "--precision float32",
    );
  }
}

export function settingOf(system: System, flags: Chosen, amplitude: number): SolverSetting {
  const { scheme, stencils: discretisation = system.tuned.discretisation, precision = "float64" } = flags;
  const grid = { points: flags["solver-points"] ?? system.points, dt: system.dt, precision };
  const named = { scheme: scheme!, ...grid };
  const setting = (isSpectral(named) ? named : { ...named, discretisation }) as SolverSetting;
  const stable = () =>
    system.dt / Math.max(1, Math.ceil(system.dt / stableTimeStep(system, setting, amplitude)));
  return { ...setting, dt: flags["solver-dt"] ?? stable() };
}

export function chosenSolver(
  system: System,
  flags: Chosen,
  amplitude: number,
  platform: Platform,
): Contender {
  const points = flags["solver-points"] ?? system.points;
  // A floor: a state and its stages, on a vector of cases.
  const bytes = 256 * system.fields.length * points ** system.dims;
  checkMemory(bytes, `solve ${system.name} on ${points} points`, "Use fewer --solver-points");
  const setting = settingOf(system, flags, amplitude);
  if (platform.supports(setting)) return platform.solver(system, setting);
  throw new InputError(
    `Cannot run ${describeSetting(setting)} on ${platform.name}: that engine lacks it. ` +
      "Use --precision float32 with rk4 or etdrk4, or leave out --engine",
  );
}
