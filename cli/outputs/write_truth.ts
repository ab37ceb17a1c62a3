import { fillNpy } from "../../runtime/formats/npy.ts";
import { product, sum } from "../../runtime/support/arrays.ts";
import { checkDisk } from "../../runtime/support/check_room.ts";
import { convergedText, type Convergence, convergenceWarning } from "../../solvers/truth/convergence.ts";
import { solveTruth } from "../../solvers/truth/solve_truth.ts";
import type { TruthJob } from "../../solvers/truth/truth_job.ts";
import { stateShape, stateSize, type System } from "../../systems/system.ts";
import { positive } from "../flags/flag_types.ts";
import { whileInterruptible } from "../interruptible.ts";
import { note, warn, withStages } from "./progress.ts";

export const TRUTH_FLAGS = {
  tolerance: positive(
    "the largest error allowed, as a share of the largest value (default: the system's, or 1e-6)",
    { max: 1 },
  ),
  effort: positive("allow this many times the usual work for meeting the tolerance", { min: 1e-3, max: 1e6 }),
};

export interface TruthFile
  extends Pick<TruthJob, "target" | "steps" | "initial" | "drawn" | "tolerance" | "effort"> {
  path: string;
  /** The cases in order, in runs that share a system. */
  groups: { system: System; cases: number }[];
}

/** Streams ground truth into a `.npy` file, and says how accurate it is. It returns the worst group's convergence. */
export async function writeTruth({ path, groups, initial, ...shared }: TruthFile): Promise<Convergence> {
  const { system } = groups[0];
  const frames = shared.steps + 1;
  const shape = [sum(groups.map(({ cases }) => cases)), frames, ...stateShape(system)];
  checkDisk(path, 8 * product(shape), "Use fewer --steps or cases");

  const results: Convergence[] = [];
  // A file may hold thousands of groups, which are shown as one stage.
  const showsChecks = groups.length === 1;
  await withStages(({ progress }) =>
    whileInterruptible(() => {
      const showSolving = (done: number) => progress(`Solving ${system.name}`, done, shape[0]);
      showSolving(0);
      return fillNpy(path, shape, "float64", async (write) => {
        for (const group of groups) {
          const firstCase = sum(results.map(({ cases }) => cases));
          const job: TruthJob = {
            ...shared,
            ...group,
            firstCase,
            initial: (caseIndex) => initial(firstCase + caseIndex),
            caller: "command",
            progress: (done, total) => showSolving(firstCase + group.cases * done / total),
            checkProgress: showsChecks
              ? (done, total) => progress("Checking against a finer solver", done, total)
              : undefined,
            note,
          };
          results.push(
            await solveTruth(job, (caseIndex, firstFrame, values) =>
              write(((firstCase + caseIndex) * frames + firstFrame) * stateSize(system), values)),
          );
        }
      });
    })
  );
  const worst = worstOf(results);
  const warning = convergenceWarning(worst, system, "command");
  if (warning) warn(warning);
  else note(convergedText(worst));
  return worst;
}

function worstOf(results: Convergence[]): Convergence {
  const [worst] = results.toSorted((a, b) => Number(a.converged) - Number(b.converged) || b.error - a.error);
  return {
    ...worst,
    cases: sum(results.map(({ cases }) => cases)),
    checkedCases: sum(results.map(({ checkedCases }) => checkedCases)),
    convergedSteps: results.reduce(
      (fewest, { convergedSteps }) => Math.min(fewest, convergedSteps),
      Infinity,
    ),
  };
}
