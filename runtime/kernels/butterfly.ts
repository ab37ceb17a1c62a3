import { range } from "../support/arrays.ts";
import { at, type IndexLike } from "./affine_index.ts";
import type { Builder, Vector } from "./builder.ts";

/** A complex number in every lane. In memory the imaginary vector follows the real one. */
export type ComplexVector = [re: Vector, im: Vector];

export function loadComplex(k: Builder, base: IndexLike, element: IndexLike): ComplexVector {
  return [k.load(at(base, [element, 2 * k.lanes])), k.load(at(base, [element, 2 * k.lanes], k.lanes))];
}

export function storeComplex(k: Builder, base: IndexLike, element: IndexLike, value: ComplexVector): void {
  value.forEach((part, i) => k.store(at(base, [element, 2 * k.lanes], i * k.lanes), part));
}

/** An entry of a table of (re, im) pairs, in every lane. */
export function splatComplex(k: Builder, table: IndexLike, entry: IndexLike): ComplexVector {
  return [k.splat(at(table, [entry, 2])), k.splat(at(table, [entry, 2], 1))];
}

export function multiply(k: Builder, a: ComplexVector, b: ComplexVector): ComplexVector {
  return [k.sub(k.mul(a[0], b[0]), k.mul(a[1], b[1])), k.fma(a[0], b[1], k.mul(a[1], b[0]))];
}

/** a · b + c. */
export function multiplyAdd(k: Builder, a: ComplexVector, b: ComplexVector, c: ComplexVector): ComplexVector {
  return [k.sub(k.fma(a[0], b[0], c[0]), k.mul(a[1], b[1])), k.fma(a[1], b[0], k.fma(a[0], b[1], c[1]))];
}

/** exp(2πi·j/n), with exact zeros and ones at the quarter turns. */
export function rootOfUnity(j: number, n: number): [re: number, im: number] {
  const angle = 2 * Math.PI * (j % n) / n;
  const exact = (value: number) => 4 * j % n === 0 ? Math.round(value) : value;
  return [exact(Math.cos(angle)), exact(Math.sin(angle))];
}

export function smallestFactor(n: number): number {
  for (let factor = 2; factor * factor <= n; factor++) if (n % factor === 0) return factor;
  return n;
}

/** A short transform, Xₘ = Σ xⱼ · exp(`sign` · 2πi·jm/n), written out in registers. */
export function butterfly(k: Builder, values: ComplexVector[], sign: number): ComplexVector[] {
  const n = values.length;
  const radix = smallestFactor(n);
  const both = (
    op: Builder["add"],
    a: ComplexVector,
    b: ComplexVector,
  ): ComplexVector => [op(a[0], b[0]), op(a[1], b[1])];
  /** a + sign·i·b, and then a − sign·i·b. */
  const crossed = (a: ComplexVector, b: ComplexVector): ComplexVector[] => {
    const plus: ComplexVector = [k.sub(a[0], b[1]), k.add(a[1], b[0])];
    const minus: ComplexVector = [k.add(a[0], b[1]), k.sub(a[1], b[0])];
    return sign > 0 ? [plus, minus] : [minus, plus];
  };
  const turned = (value: ComplexVector, turns: number): ComplexVector => {
    const angle = sign * 2 * Math.PI * turns;
    return turns === 0
      ? value
      : multiply(k, value, [k.constant(Math.cos(angle)), k.constant(Math.sin(angle))]);
  };
  if (n === 1) return values;

  // Cooley and Tukey's split: every `radix`-th value is transformed, and short transforms join the parts.
  if (radix < n || n === 2) {
    const length = n / radix;
    const parts = range(radix).map((r) => butterfly(k, values.filter((_, j) => j % radix === r), sign));
    const columns = range(length).map((j) => {
      if (radix > 2) return butterfly(k, parts.map((part, r) => turned(part[j], r * j / n)), sign);
      if (4 * j === n) return crossed(parts[0][j], parts[1][j]);
      const odd = turned(parts[1][j], j / n);
      return [both(k.add, parts[0][j], odd), both(k.sub, parts[0][j], odd)];
    });
    return range(n).map((i) => columns[i % length][Math.floor(i / length)]);
  }

  // An odd prime: inputs j and n − j share their cosines and, with opposite signs, their sines.
  const pairs = range((n - 1) / 2).map((j) => j + 1);
  const sums = pairs.map((j) => both(k.add, values[j], values[n - j]));
  const differences = pairs.map((j) => both(k.sub, values[j], values[n - j]));
  const weighted = (terms: ComplexVector[], weight: (j: number) => number, start?: ComplexVector) =>
    terms.reduce<ComplexVector | undefined>((sum, term, i) => {
      const factor = k.constant(weight(i + 1));
      return term.map((part, p) => sum ? k.fma(factor, part, sum[p]) : k.mul(factor, part)) as ComplexVector;
    }, start)!;
  const result = [sums.reduce((sum, term) => both(k.add, sum, term), values[0])];
  for (const i of pairs) {
    [result[i], result[n - i]] = crossed(
      weighted(sums, (j) => Math.cos(2 * Math.PI * i * j / n), values[0]),
      weighted(differences, (j) => Math.sin(2 * Math.PI * i * j / n)),
    );
  }
  return result;
}

/** Σ weight(i) · values[i], without multiplying by 0 or ±1. */
function dot(k: Builder, values: Vector[], weight: (i: number) => number): Vector {
  let sum: Vector | undefined;
  values.forEach((value, i) => {
    const factor = weight(i);
    if (factor === 0) return;
    if (sum === undefined) sum = factor === 1 ? value : k.mul(k.constant(factor), value);
    else if (Math.abs(factor) === 1) sum = (factor > 0 ? k.add : k.sub)(sum, value);
    else sum = k.fma(k.constant(factor), value, sum);
  });
  return sum ?? k.constant(0);
}

/** Modes 0 to n/2 of a few real values. Values j and n − j share their cosines and, negated, their sines. */
export function realButterfly(k: Builder, values: Vector[]): ComplexVector[] {
  const n = values.length;
  const half = range((n >> 1) + 1);
  const isPaired = (j: number) => 2 * j % n !== 0;
  const sums = half.map((j) => isPaired(j) ? k.add(values[j], values[n - j]) : values[j]);
  const differences = half.filter(isPaired).map((j) => k.sub(values[n - j], values[j]));
  return half.map((mode) => [
    dot(k, sums, (j) => rootOfUnity(j * mode, n)[0]),
    dot(k, differences, (i) => rootOfUnity((i + 1) * mode, n)[1]),
  ]);
}

/** The n real values that have these modes 0 to n/2, without normalising. */
export function inverseRealButterfly(k: Builder, modes: ComplexVector[], n: number): Vector[] {
  const isPaired = (j: number) => 2 * j % n !== 0;
  const sumOf = (part: number, j: number) =>
    dot(
      k,
      modes.map((value) => value[part]),
      (mode) => (isPaired(mode) ? 2 : 1) * rootOfUnity(j * mode, n)[part],
    );
  const values: Vector[] = [];
  for (const j of range(modes.length)) {
    values[j] = sumOf(0, j);
    if (!isPaired(j)) continue;
    const sines = sumOf(1, j);
    values[n - j] = k.add(values[j], sines);
    values[j] = k.sub(values[j], sines);
  }
  return values;
}
