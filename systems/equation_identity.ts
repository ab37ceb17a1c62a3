// Two equations are the same if their terms are, whatever their names and the order in which they are written.
import { isSameSketch } from "./auxiliary_fields.ts";
import type { System, Term } from "./system.ts";

/** An equation as a model records it. */
export interface EquationRecord {
  /** For each field. */
  terms: Term[][];
  /** A derived field has a `source`, and a fixed one has none. */
  auxiliary: { name: string; source?: number; sketch: number[] }[];
}

export function equationRecordOf({ equation, auxiliary }: System): EquationRecord {
  return {
    terms: equation,
    auxiliary: auxiliary.map((field) => ({
      name: field.name,
      ...field.kind === "derived" && { source: field.source },
      sketch: field.sketch,
    })),
  };
}

/** Parameters agree to 1e-6, and a coefficient may be a power of one. */
const TOLERANCE = 1e-5;

/** Each product's total coefficient, by the field that it drives and by its factors. */
function coefficientsOf(equation: Term[][]): Map<string, number> {
  const coefficients = new Map<string, number>();
  equation.forEach((terms, driven) => {
    for (const { coefficient, factors } of terms) {
      const key = [driven, ...factors.map(({ field, dx, dy }) => `${field},${dx},${dy}`).sort()].join(" ");
      coefficients.set(key, (coefficients.get(key) ?? 0) + coefficient);
    }
  });
  return coefficients;
}

export function haveSameTerms(first: Term[][], second: Term[][]): boolean {
  const [ofFirst, ofSecond] = [first, second].map(coefficientsOf);
  return first.length === second.length && [...ofFirst.keys(), ...ofSecond.keys()].every((key) => {
    const a = ofFirst.get(key) ?? 0;
    const b = ofSecond.get(key) ?? 0;
    return Math.abs(a - b) <= TOLERANCE * Math.abs(b);
  });
}

/** The name of the first auxiliary field that is not the same in both. */
export function changedAuxiliary(
  { auxiliary: first }: EquationRecord,
  { auxiliary: second }: EquationRecord,
): string | undefined {
  const changed = first.find(({ source, sketch }, i) =>
    !second[i] || source !== second[i].source || !isSameSketch(sketch, second[i].sketch, TOLERANCE)
  );
  return (changed ?? second[first.length])?.name;
}

/** The record that a file's JSON holds, or nothing if it is damaged. */
export function parseEquation(json: string): EquationRecord | undefined {
  const isOrder = (value: number): boolean => Number.isInteger(value) && value >= 0 && value <= 1024;
  const isTerm = ({ coefficient, factors }: Term): boolean =>
    Number.isFinite(coefficient) && factors.every(({ field, dx, dy }) => [field, dx, dy].every(isOrder));
  try {
    const record: EquationRecord = JSON.parse(json);
    const isSound = record.terms.every((terms) => terms.every(isTerm)) &&
      record.auxiliary.every(({ name, sketch }) => typeof name === "string" && sketch.every(Number.isFinite));
    return isSound ? record : undefined;
  } catch {
    return undefined;
  }
}

/** As plain text, such as `u_t = − u u_x + 0.01 u_xx`. A field that has no name in `fields` is numbered. */
export function formulaOf(equation: Term[][], fields: string[]): string {
  const nameOf = (field: number): string => fields[field] ?? `field${field}`;
  const written = ({ coefficient, factors }: Term): string => {
    const size = Number(Math.abs(coefficient).toPrecision(4));
    const names = factors.map(({ field, dx, dy }) =>
      nameOf(field) + (dx + dy > 0 ? `_${"x".repeat(dx)}${"y".repeat(dy)}` : "")
    );
    return [coefficient < 0 ? "−" : "+", ...size === 1 && factors.length > 0 ? [] : [size], ...names].join(
      " ",
    );
  };
  return equation.map((terms, field) =>
    `${nameOf(field)}_t = ${terms.map(written).join(" ").replace(/^\+ /, "") || 0}`
  ).join("; ");
}
