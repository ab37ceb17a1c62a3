// Which lengths, Δt and other parameters a file is used with: a flag, or else what the file states, or else the system's.
import type { Reading } from "../../runtime/formats/data_file.ts";
import type { Stated } from "../../runtime/formats/layouts/parameters.ts";
import { range } from "../../runtime/support/arrays.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { lengthYOf } from "../../systems/grid.ts";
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

/** Consecutive cases that share all their parameters. */
export interface CaseGroup {
  system: System;
  cases: number;
}

/** A system's parameters, with the length along y on a square too. */
function valuesOf(system: System): Record<string, number | undefined> {
  return { ...parametersOf(system), ...system.dims === 2 && { lengthY: lengthYOf(system) } };
}

/** What a file states that the system has a use for, and that no flag overrules. */
export function takenFromFile(file: Reading, { system, overrides }: SystemRequest): Map<string, Stated> {
  const taken = new Map(file.stated.parameters);
  const pace = paceOf(file.stated.convection, system);
  for (const [name, factor] of pace === 1 ? [] : Object.entries({ dt: pace, nu: 1 / pace })) {
    const { of, source } = taken.get(name) ?? {};
    if (!of) continue;
    taken.set(name, {
      of: (caseIndex) => Number((of(caseIndex) * factor).toPrecision(12)),
      source: `${source}, with time scaled by ${shortNumber(pace)} to match its convection`,
    });
  }
  // A square stays a square, whatever float32 has done to its sides, and when --length corrects them.
  const length = taken.get("length");
  const lengthY = taken.get("lengthY");
  if (length && lengthY && range(file.cases).every((i) => !differ(length.of(i), lengthY.of(i)))) {
    taken.set("lengthY", { ...lengthY, of: (caseIndex) => overrides.length ?? length.of(caseIndex) });
  }
  const known = valuesOf(system);
  return new Map([...taken].filter(([name]) => known[name] !== undefined && !(name in overrides)));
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

/** The file's cases in order, each with its system on a grid of `[(y,) x]` points. */
export async function caseGroups(
  file: Reading,
  request: SystemRequest,
  grid = file.grid,
): Promise<CaseGroup[]> {
  const taken = [...takenFromFile(file, request)];
  const groups: CaseGroup[] = [];
  for (const i of range(file.cases)) {
    if (i === 0 || taken.some(([, stated]) => stated.of(i) !== stated.of(i - 1))) {
      const parameters = Object.fromEntries(taken.map(([name, stated]) => [name, stated.of(i)]));
      const system = await loadSystem(request.source, {
        ...parametersOf(request.system),
        ...parameters,
        points: grid.at(-1),
        pointsY: grid.at(-2),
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

/** The first parameter that a file states, that no flag settles, and that is not its case's system's. */
export function findConflict(
  file: Reading,
  request: SystemRequest,
  systemOf: (caseIndex: number) => System,
  except: string[] = [],
): { name: string; stated: number; ours: number } | undefined {
  const taken = [...takenFromFile(file, request)].filter(([name]) => !except.includes(name));
  for (const caseIndex of range(taken.length && file.cases)) {
    const values = valuesOf(systemOf(caseIndex));
    for (const [name, { of }] of taken) {
      if (differ(of(caseIndex), values[name]!)) return { name, stated: of(caseIndex), ours: values[name]! };
    }
  }
}

export function differ(a: number, b: number): boolean {
  return Math.abs(a - b) > TOLERANCE * Math.abs(b);
}

export function shortNumber(value: number): number {
  return Number(value.toPrecision(7));
}
