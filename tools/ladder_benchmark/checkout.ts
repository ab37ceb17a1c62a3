// The few functions that the benchmark needs of a copy of fairstep: this one, or version 0.1.0 in another folder.
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { maxAbs } from "../../runtime/support/arrays.ts";
import { InputError, messageOf } from "../../runtime/support/errors.ts";
import { solverContender } from "../../solvers/solver.ts";
import type { SolverSetting } from "../../solvers/solver_setting.ts";
import type { CaseSet } from "../../suites/accuracy/roll_out.ts";
import { type LadderSearch, openLadder } from "../../suites/cost/ladder.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import type { Contender } from "../../systems/contender.ts";

export interface Checkout {
  label: string;
  /** Where its bundled models lie. */
  models: string;
  openLadder(selection: CaseSet): Promise<Pick<LadderSearch, "match" | "matches" | "trials">>;
  solver(systemName: string, setting: SolverSetting): Contender;
}

export function thisCheckout(target: CpuTarget): Checkout {
  return {
    label: "this copy",
    models: join(import.meta.dirname!, "../../models"),
    openLadder: (selection) => openLadder(selection, target, "usual"),
    solver: (name, setting) => solverContender(builtInSystem(name), setting, target, { blowUp: "continue" }),
  };
}

/** Its code is loaded into this process, so that both copies can take turns at the clock. */
export async function firstRelease(folder: string, target: CpuTarget): Promise<Checkout> {
  const load = (path: string) =>
    import(pathToFileURL(resolve(folder, path)).href).catch((error) => {
      throw new InputError(
        `Cannot compare with ${JSON.stringify(folder)}: ${
          messageOf(error)
        }. Name a checkout of fairstep 0.1.0`,
      );
    });
  const { builtInSystem } = await load("systems/catalogue.ts");
  const { solverContender } = await load("solvers/solver.ts");
  const { LadderSearch } = await load("suites/ladder.ts");
  const { scoreContender } = await load("suites/roll_out.ts");
  const solver: Checkout["solver"] = (name, setting) =>
    solverContender(builtInSystem(name), setting, target, { blowUp: "continue" });
  return {
    label: "0.1.0",
    models: join(folder, "models"),
    solver,
    async openLadder(selection) {
      const system = builtInSystem(selection.system.name);
      const amplitude = Math.max(system.amplitude, maxAbs(await selection.truth.initial(0, selection.cases)));
      const score = (setting: SolverSetting) =>
        scoreContender(solver(system.name, setting), { ...selection, system }, { headlineOnly: true });
      return new LadderSearch(system, "usual", amplitude, score);
    },
  };
}
