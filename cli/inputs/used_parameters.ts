// Which length, Δt and viscosity a file is used with: a flag, or else what the file states, or else the system's.
import { PARAMETER_NAMES, type ParameterName, type Reading } from "../../runtime/formats/data_file.ts";
import type { Stated } from "../../runtime/formats/layouts/parameters.ts";
import { range } from "../../runtime/support/arrays.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { type Parameters, parametersOf, type System } from "../../systems/system.ts";

/** Files often hold their coordinates in float32. */
const TOLERANCE = 1e-4;

/** A system as the user asked for it. */
export interface SystemRequest {
  /** What `loadSystem` takes. */
  source: string;
  /** The flags that were given. */
  overrides: Partial<Parameters>;
  /** The system with those, or a model's own, before any file is read. */
  system: System;
}

/** Consecutive cases that share a length, a Δt and a viscosity. */
export interface CaseGroup {
  system: System;
  cases: number;
}

/** What a file states that the system has a use for, and that no flag overrules. */
export function takenFromFile(
  { stated }: Reading,
  { system, overrides }: SystemRequest,
): Partial<Record<ParameterName, Stated>> {
  const pace = paceOf(stated.convection, system);
  const rescaled = (parameter: Stated | undefined, factor: number): Stated | undefined =>
    !parameter || factor === 1 ? parameter : {
      of: (caseIndex) => Number((parameter.of(caseIndex) * factor).toPrecision(12)),
      source: `${parameter.source}, with time scaled by ${shortNumber(pace)} to match its convection`,
    };
  const all = { length: stated.length, dt: rescaled(stated.dt, pace), nu: rescaled(stated.nu, 1 / pace) };
  const names = PARAMETER_NAMES.filter((name) =>
    all[name] && system[name] !== undefined && !(name in overrides)
  );
  return Object.fromEntries(names.map((name) => [name, all[name]]));
}

/**
 * u_t = −c u u_x + ν u_xx has the frames of u_t = −u u_x + (ν/c) u_xx at c times the Δt. This gives that factor,
 * for a file that states its own c.
 */
function paceOf(convection: Stated | undefined, system: System): number {
  const term = system.equation[0].find(({ factors }) =>
    factors.length === 2 && factors.every(({ field, dy }) => field === 0 && dy === 0) &&
    factors[0].dx + factors[1].dx === 1
  );
  const pace = convection && term && system.nu !== undefined ? convection.of(0) / -term.coefficient : 1;
  return pace > 0 ? pace : 1;
}

/** The file's cases in order, each with its system on a grid of `points`. */
export async function caseGroups(
  file: Reading,
  request: SystemRequest,
  points = file.points,
): Promise<CaseGroup[]> {
  const taken = Object.entries(takenFromFile(file, request));
  const groups: CaseGroup[] = [];
  for (const i of range(file.cases)) {
    if (i === 0 || taken.some(([, stated]) => stated.of(i) !== stated.of(i - 1))) {
      const parameters = Object.fromEntries(taken.map(([name, stated]) => [name, stated.of(i)]));
      const system = await loadSystem(request.source, {
        ...parametersOf(request.system),
        ...parameters,
        points,
      });
      groups.push({ system, cases: 0 });
    }
    groups.at(-1)!.cases++;
  }
  return groups;
}

export function systemOfCase(groups: CaseGroup[]): (caseIndex: number) => System {
  if (groups.length === 1) return () => groups[0].system;
  const systems = groups.flatMap(({ system, cases }) => Array<System>(cases).fill(system));
  return (caseIndex) => systems[caseIndex];
}

/** The first of `names` that a file states, that no flag settles, and that is not its case's system's. */
export function findConflict(
  file: Reading,
  request: SystemRequest,
  systemOf: (caseIndex: number) => System,
  names: readonly ParameterName[],
): { name: string; stated: number; ours: number } | undefined {
  const taken = takenFromFile(file, request);
  for (const caseIndex of range(file.cases)) {
    for (const name of names) {
      const stated = taken[name]?.of(caseIndex);
      const ours = systemOf(caseIndex)[name]!;
      if (stated !== undefined && differ(stated, ours)) return { name, stated, ours };
    }
  }
}

export function differ(a: number, b: number): boolean {
  return Math.abs(a / b - 1) > TOLERANCE;
}

export function shortNumber(value: number): number {
  return Number(value.toPrecision(7));
}
