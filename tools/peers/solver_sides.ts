import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { solverContender } from "../../solvers/solver.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { costModel } from "../../suites/cost/modelled_cost.ts";
import { gridSize } from "../../systems/grid.ts";
import { stateShape, stateSize, type System } from "../../systems/system.ts";
import type { Candidate } from "./cheapest_settings.ts";
import type { SideBySide, Variant } from "./side_by_side.ts";
import { BLOCK, type SolverCases } from "./solver_cases.ts";
import { openSolverWork } from "./solver_work.ts";

/** One side's solver settings, and how to set one up. With `timed`, in every way that might be fastest. */
export interface Side<T extends Candidate> {
  candidates: T[];
  open(sideBySide: SideBySide, candidate: T, initial: Float32Array, timed: boolean): Promise<Variant[]>;
}

/** Every grid and time step, at `weight` times the cost of one pass over the grid for each step. */
function resolutions(system: System, caseSet: SolverCases, family: string, weight: number): Candidate[] {
  return caseSet.grids.flatMap((points) =>
    caseSet.timeSteps.map((step) => ({
      family,
      points,
      dt: step * system.dt,
      cost: weight * gridSize(system, points) / step,
    }))
  );
}

export function ourSide(
  system: System,
  caseSet: SolverCases,
  target: CpuTarget,
): Side<Candidate & SolverSetting> {
  return {
    candidates: caseSet.ourSchemes.flatMap((scheme) =>
      resolutions(system, caseSet, Object.values(scheme).join(" "), 1).map((resolution) => {
        const setting = { ...resolution, ...scheme, precision: "float32" } as const;
        return { ...setting, cost: costModel(system, setting, caseSet.timedSteps)(setting) };
      })
    ),
    async open(sideBySide, setting, initial) {
      const contender = solverContender(system, setting, target, { blowUp: "continue" });
      const sizes = { timedSteps: caseSet.timedSteps, keptCases: caseSet.scoredCases };
      return [
        sideBySide.adopt(describeSetting(setting), await openSolverWork(system, contender, initial, sizes)),
      ];
    },
  };
}

/** Each peer's schemes, with the evaluations in one of their steps. */
const PEER_SCHEMES = {
  exponax: [1, 2, 3, 4].map((order) => ({ name: `ETDRK${order}`, order, evaluations: order })),
  "jax-cfd": [2, 3, 4].map((order) => ({
    name: `CN-RK${order}`,
    order,
    evaluations: order === 4 ? 5 : order,
  })),
};
export type SolverPeer = keyof typeof PEER_SCHEMES;

export function peerSide(
  peer: SolverPeer,
  system: System,
  caseSet: SolverCases,
): Side<Candidate & { order: number; dealiased: boolean }> {
  const { dims, length, nu, constants } = system;
  const facts = { dims, length, nu, constants, points: system.points, dt: system.dt };
  return {
    candidates: PEER_SCHEMES[peer].flatMap(({ name, order, evaluations }) =>
      [false, true].flatMap((dealiased) =>
        resolutions(system, caseSet, `${name}${dealiased ? " dealiased" : ""}`, evaluations)
          .map((resolution) => ({ ...resolution, order, dealiased }))
      )
    ),
    async open(sideBySide, { family, points, dt, order, dealiased }, initial, timed) {
      const cases = initial.length / stateSize(system);
      const scored = { scoredCases: Math.min(cases, caseSet.scoredCases), scoredSteps: system.testSteps };
      const variants = await sideBySide.options.python!.open(peer, {
        system: system.name,
        task: "solver",
        steps: caseSet.timedSteps,
        arrays: { initial: { shape: [cases, ...stateShape(system)], data: initial } },
        options: { system: facts, points, dt, order, dealiased, block: BLOCK, split: timed, ...scored },
      });
      const setting = `${family}, ${points} points, Δt ${Number(dt.toPrecision(4))}, float32`;
      return variants.map((variant) => ({ ...variant, setting: `${setting}, ${variant.setting}` }));
    },
  };
}
