export type Complex = readonly [re: number, im: number];

export const plus = (a: Complex, b: Complex): Complex => [a[0] + b[0], a[1] + b[1]];
export const scaled = (a: Complex, factor: number): Complex => [a[0] * factor, a[1] * factor];
export const times = (
  a: Complex,
  b: Complex,
): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
export const over = (a: Complex, b: Complex): Complex =>
  scaled(times(a, [b[0], -b[1]]), 1 / (b[0] ** 2 + b[1] ** 2));
export const exponential = ([re, im]: Complex): Complex => scaled([Math.cos(im), Math.sin(im)], Math.exp(re));
export const total = (values: Complex[]): Complex => values.reduce(plus, [0, 0]);

/** Σ coefficients[i] · zⁱ. */
export function polynomial(z: Complex, coefficients: number[]): Complex {
  return coefficients.reduceRight<Complex>((sum, coefficient) => plus(times(sum, z), [coefficient, 0]), [
    0,
    0,
  ]);
}
