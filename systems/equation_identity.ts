// Two equations are the same if their terms are, whatever their names and the order in which they are written.
import type { Term } from "./system.ts";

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

export function isSameEquation(first: Term[][], second: Term[][]): boolean {
  const [ofFirst, ofSecond] = [first, second].map(coefficientsOf);
  return first.length === second.length && [...ofFirst.keys(), ...ofSecond.keys()].every((key) => {
    const a = ofFirst.get(key) ?? 0;
    const b = ofSecond.get(key) ?? 0;
    return Math.abs(a - b) <= TOLERANCE * Math.abs(b);
  });
}

/** The terms that a file's JSON holds, or nothing if it is damaged. */
export function parseEquation(json: string): Term[][] | undefined {
  const isOrder = (value: number): boolean => Number.isInteger(value) && value >= 0 && value <= 1024;
  const isTerm = ({ coefficient, factors }: Term): boolean =>
    Number.isFinite(coefficient) && factors.every(({ field, dx, dy }) => [field, dx, dy].every(isOrder));
  try {
    const equation: Term[][] = JSON.parse(json);
    return equation.length > 0 && equation.every((terms) => terms.every(isTerm)) ? equation : undefined;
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
