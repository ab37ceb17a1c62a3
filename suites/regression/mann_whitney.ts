import { range, sum } from "../../runtime/support/arrays.ts";

/**
 * The exact one-sided Mann-Whitney test: the chance that `larger` would rank this high against `smaller` if both
 * came from one distribution. Ties count half, rounded towards a larger chance.
 */
export function mannWhitney(larger: readonly number[], smaller: readonly number[]): number {
  const against = sum(larger.flatMap((a) => smaller.map((b) => a < b ? 1 : a === b ? 0.5 : 0)));
  const [few, many] = [larger.length, smaller.length].sort((a, b) => a - b);
  const count = Math.ceil(against);
  const pairs = few * many;
  // The distribution is symmetric, and its near tail is the one that sums without cancellation.
  return 2 * count <= pairs ? lowerTail(count, few, many) : 1 - lowerTail(pairs - count - 1, few, many);
}

/** P(U ≤ count), from the generating function Π (1 − q^(many + i)) / (1 − q^i), scaled to sum to 1. */
function lowerTail(count: number, few: number, many: number): number {
  let chances = range(count + 1).map((u): number => u === 0 ? 1 : 0);
  for (let i = 1; i <= few; i++) {
    chances = chances.map((chance, u) => (chance - (chances[u - many - i] ?? 0)) * i / (many + i));
    for (let u = i; u <= count; u++) chances[u] += chances[u - i];
  }
  return sum(chances);
}

/** Holm's correction: those below α can all be raised with a chance of at most α that any is raised wrongly. */
export function holm(chances: readonly number[]): number[] {
  const adjusted = [...chances];
  let highest = 0;
  range(chances.length).sort((a, b) => chances[a] - chances[b]).forEach((index, rank) => {
    highest = Math.max(highest, Math.min(1, chances[index] * (chances.length - rank)));
    adjusted[index] = highest;
  });
  return adjusted;
}
