import type { DataFile } from "../../runtime/formats/data_file.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { Parameters, System } from "../../systems/system.ts";
import { note } from "../outputs/progress.ts";

/** Files often hold their coordinates in float32. */
const TOLERANCE = 1e-4;

/** Says what was inferred about a file, and what it states that the system has no use for. */
export function noteReading(file: DataFile, system: System): void {
  file.notes.forEach(note);
  const { nu = 1 } = file.parameters(0);
  if (system.nu !== undefined || nu === 1 && !file.varying.includes("nu")) return;
  note(`Warning: the file states a viscosity, which is ignored: ${system.formula} has none`);
}

/** The parameters of one case in a file: its grid, what the file states, and over that the user's flags. */
export function statedParameters(
  path: string,
  file: DataFile,
  caseIndex: number,
  system: System,
  overrides: Partial<Parameters>,
): Partial<Parameters> {
  if (overrides.points !== undefined && overrides.points !== file.points) {
    throw new InputError(
      `Cannot use --points ${overrides.points}: ${JSON.stringify(path)} has ${file.points} points. ` +
        "Leave it out",
    );
  }
  const { nu, ...rest } = file.parameters(caseIndex);
  return {
    ...rest,
    ...nu !== undefined && system.nu !== undefined && { nu },
    ...overrides,
    points: file.points,
  };
}

/** The first of `names` that a file states, that no flag settles, and that is not the system's. */
export function findConflict(
  file: DataFile,
  system: System,
  overrides: Partial<Parameters>,
  names: ("length" | "dt" | "nu")[],
): { name: string; stated: number; ours: number } | undefined {
  for (let caseIndex = 0; caseIndex < (file.varying.length ? file.cases : 1); caseIndex++) {
    for (const name of names) {
      const stated = file.parameters(caseIndex)[name];
      const ours = system[name];
      if (name in overrides || stated === undefined || ours === undefined) continue;
      if (Math.abs(stated / ours - 1) > TOLERANCE) return { name, stated, ours };
    }
  }
}
