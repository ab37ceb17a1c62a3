// Reads the terms and the auxiliary fields of an equation, as its author wrote them.
import { maxAbs } from "../runtime/support/arrays.ts";
import { type AuxiliaryField, fixedValues, sketchOf, symbolValues } from "./auxiliary_fields.ts";
import { type Grid, lengthYOf } from "./grid.ts";
import type { Parameters } from "./parameters.ts";
import type { Factor, Term } from "./system.ts";

/** Throws an error that ends with `<cause>. <Remedy>`. */
export type Refuse = (why: string) => never;

/** A coefficient and its factors, each a field or a derivative of one: `[-1, "u", "u_x"]` is −u·u_x. */
export type TermStatement = [coefficient: number, ...factors: string[]];

/** Each Fourier mode of the field `from`, times the symbol at its wavenumbers. In 1D, `ky` is 0. */
export interface DerivedStatement {
  from: string;
  symbol(kx: number, ky: number): number;
}

/** A periodic function of position. In 1D, `y` is 0. */
export type FixedStatement = (x: number, y: number) => number;

/** `names` are the state's fields, and then the auxiliary ones. */
export function parseTerms(terms: TermStatement[], names: string[], refuse: Refuse): Term[] {
  if (!Array.isArray(terms) || !terms.every((term) => Array.isArray(term) && Number.isFinite(term[0]))) {
    refuse('a term does not start with a finite coefficient. Write each as in [-1, "u", "u_x"]');
  }
  const parseFactor = (text: string): Factor => {
    const [, name, axes = ""] = /^(.*?)(?:_([xy]+))?$/s.exec(text)!;
    if (!names.includes(name)) refuse(whyNoFactor(text, names));
    const dx = axes.replaceAll("y", "").length;
    return { field: names.indexOf(name), dx, dy: axes.length - dx };
  };
  return terms.map(([coefficient, ...factors]) => ({ coefficient, factors: factors.map(parseFactor) }));
}

function whyNoFactor(text: string, names: string[]): string {
  const quoted = JSON.stringify(text) ?? "a function";
  if (/_[xy]*z[xyz]*$/.test(text)) {
    return `${quoted} asks for 3D, which cannot be stated. Use one or two dimensions`;
  }
  if (/_[xy]*t[xyt]*$/.test(text)) {
    return `${quoted} is a time derivative, which cannot be a factor. Make it a field of its own`;
  }
  if (text === "t") {
    return "a term that depends on time cannot be stated. Forcing and coefficients must be steady";
  }
  if (text === "x" || text === "y") {
    return `${quoted} is a coordinate. State a function of it under \`fixed\`, and use that by name`;
  }
  if (/[()^*/]/.test(text)) {
    return `${quoted} is a formula, and terms must be polynomial. Write u² as "u", "u", and a function of position under \`fixed\``;
  }
  return `${quoted} is no field or derivative. Use ${names.join(", ")}, or as in ${names[0]}_xx`;
}

type Domain = Grid & Parameters;

export function parseDerived(
  name: string,
  statement: DerivedStatement,
  fields: string[],
  domain: Domain,
  refuse: Refuse,
): AuxiliaryField {
  if (!fields.includes(statement?.from) || typeof statement.symbol !== "function") {
    refuse(
      `the derived field ${name} is not { from, symbol }. Give one of ${
        fields.join(", ")
      }, and a function of kx and ky`,
    );
  }
  const symbol = (kx: number, ky: number): number => {
    const value = statement.symbol(kx, ky);
    if (Number.isFinite(value)) return value;
    // An inverse such as 1/k² leaves the mean open, and by custom it is then zero.
    if (kx === 0 && ky === 0 && typeof value === "number") return 0;
    return refuse(
      `the symbol of ${name} is ${JSON.stringify(value)} at kx ${kx}, ky ${ky}. Return a finite real number`,
    );
  };
  const values = symbolValues({ symbol }, domain);
  const mirrors = [
    symbolValues({ symbol: (kx, ky) => symbol(-kx, ky) }, domain),
    symbolValues({ symbol: (kx, ky) => symbol(kx, -ky) }, domain),
  ];
  if (
    mirrors.some((mirror) => mirror.some((value, i) => Math.abs(value - values[i]) > 1e-9 * Math.abs(value)))
  ) {
    refuse(
      `the symbol of ${name} changes with the sign of kx or ky. Keep it even, and put the odd part in a derivative, as in ${name}_x`,
    );
  }
  return { kind: "derived", name, source: fields.indexOf(statement.from), symbol, sketch: sketchOf(values) };
}

/** A function may miss its own value one period on by this share of its size. */
const LARGEST_JUMP = 1e-3;

export function parseFixed(
  name: string,
  statement: FixedStatement,
  domain: Domain,
  refuse: Refuse,
): AuxiliaryField {
  if (typeof statement !== "function") {
    refuse(`the fixed field ${name} is no function. Write it as in (x, y) => Math.cos(y)`);
  }
  if (statement.length > 2) {
    refuse(
      `the fixed field ${name} takes more than x and y, and neither time nor 3D can be stated. Make it steady, in one or two dimensions`,
    );
  }
  const value = (x: number, y: number): number => {
    const found = statement(x, y);
    return Number.isFinite(found)
      ? found
      : refuse(`${name} is ${found} at x ${x}, y ${y}. Return a finite number`);
  };
  const values = fixedValues({ value }, domain);
  const edges = [
    { axis: "x", jumps: fixedValues({ value: (_, y) => value(domain.length, y) - value(0, y) }, domain) },
    ...domain.dims === 2
      ? [{
        axis: "y",
        jumps: fixedValues({ value: (x) => value(x, lengthYOf(domain)) - value(x, 0) }, domain),
      }]
      : [],
  ];
  for (const { axis } of edges.filter(({ jumps }) => maxAbs(jumps) > LARGEST_JUMP * maxAbs(values))) {
    refuse(
      `the fixed field ${name} jumps where the domain wraps along ${axis}. Make it periodic, or change the length to suit it`,
    );
  }
  return { kind: "fixed", name, value, sketch: sketchOf(values) };
}
