import { checkMemory } from "../../runtime/support/check_room.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { LaterStep } from "../../solvers/finite_difference/stencil_schemes.ts";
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
import { presetsOf } from "../../systems/presets/presets.ts";
import { gridSize } from "../../systems/grid.ts";
import { parseDiscretisation } from "../../systems/stencils/discretisation.ts";
import type { System } from "../../systems/system.ts";
import { choice, type FlagValues, integer, parsed, positive, toggle } from "./flag_types.ts";

/** The flags that choose a solver in place of the converged one. Together they can name any setting. */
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
  "later-dt": parsed(
    "DT@TIME,…",
    "its steps from those times on, such as 0.01@0.1,0.02@0.5 (finite differences only)",
    parseLaterSteps,
  ),
  "solver-points": integer("its grid (default: the initial state's)", { min: 4, max: 2 ** 20 }),
  filter: toggle("damp its highest modes (spectral schemes only)"),
  dealias: toggle("keep the top third of its modes out of the nonlinear terms (spectral schemes only)"),
  "moving-frame": toggle("let it move with each case's mean flow"),
  precision: choice(["float32", "float64"], "its arithmetic, and the output's type (default: float64)"),
};
type Chosen = FlagValues<typeof SETTING_FLAGS>;

function parseLaterSteps(text: string, name: string): LaterStep[] {
  const number = positive("");
  return text.split(",").map((change) => {
    const parts = change.split("@");
    if (parts.length !== 2) {
      throw new InputError(
        `Cannot use --${name} ${JSON.stringify(text)}: each change needs a step and a time. ` +
          "Write them like 0.01@0.1,0.02@0.5",
      );
    }
    const [dt, from] = parts.map((part) => number.read([part.trim()], name)!);
    return { from, dt };
  });
}

export function checkSetting(flags: Chosen & { engine: string }): void {
  const { scheme } = flags;
  const firstGiven = (names: string[]) => names.find((name) => flags[name as keyof Chosen]);
  const given = firstGiven(Object.keys(SETTING_FLAGS));
  if (given && !scheme) {
    throw new InputError(
      `Cannot use --${given} without --scheme: ground truth chooses its own. Add --scheme rk4`,
    );
  }
  const forStencils = firstGiven(["stencils", "later-dt"]);
  if (scheme && isSpectral({ scheme }) && forStencils) {
    throw new InputError(
      `Cannot use --${forStencils} with ${scheme}: it is spectral. Use --scheme rk4, or leave out --${forStencils}`,
    );
  }
  const forSpectral = firstGiven(["filter", "dealias"]);
  if (scheme && !isSpectral({ scheme }) && forSpectral) {
    throw new InputError(
      `Cannot use --${forSpectral} with ${scheme}: it uses finite differences. Use --scheme etdrk4, or leave out --${forSpectral}`,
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
  const { scheme, stencils: discretisation = presetsOf(system).tuned.discretisation, precision = "float64" } =
    flags;
  const setting = {
    scheme,
    ...isSpectral({ scheme: scheme! }) ? {} : { discretisation },
    points: flags["solver-points"] ?? system.points,
    dt: system.dt,
    precision,
    ...flags["later-dt"] && { laterSteps: flags["later-dt"] },
    ...flags.filter && { filter: true },
    ...flags.dealias && { dealias: true },
    ...flags["moving-frame"] && { movingFrame: true },
  } as SolverSetting;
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
  const bytes = 256 * system.fields.length * gridSize(system, points);
  checkMemory(bytes, `solve ${system.name} on ${points} points`, "Use fewer --solver-points");
  const setting = settingOf(system, flags, amplitude);
  if (platform.supports(setting)) return platform.solver(system, setting);
  throw new InputError(
    `Cannot run ${describeSetting(setting)} on ${platform.name}: that engine lacks it. ` +
      "Use --precision float32 without --moving-frame, or leave out --engine",
  );
}
