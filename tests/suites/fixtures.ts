import { Scorer } from "../../suites/accuracy/scorer.ts";
import type { Scores } from "../../suites/results/results.ts";
import { summarise } from "../../suites/statistics.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";

/** A system of the given shape, for scores, which need no equation. */
export function shaped(points: number, dims: 1 | 2 = 1, dt = 0.1): System {
  return { ...builtInSystem(dims === 1 ? "ks" : "burgers2d"), points, dt };
}

/** Scores `value(case, frame, point)` against `truth(case, frame, point)`, on 1D states. */
export function scoreFunctions(
  { points = 32, cases = 1, steps = 4 },
  truth: (caseIndex: number, frame: number, x: number) => number,
  value: typeof truth,
) {
  const scorer = new Scorer(shaped(points), { steps });
  for (let i = 0; i < cases; i++) {
    const frames = (at: typeof truth) =>
      Float64Array.from(
        { length: steps * points },
        (_, n) => at(i, 1 + Math.floor(n / points), 2 * Math.PI * (n % points) / points),
      );
    scorer.add(i, frames(value), frames(truth));
  }
  return scorer.finish();
}

/** Headline scores with these errors, of which Infinity is a diverged case. */
export function scoresWith(errors: number[]): Scores {
  const divergedCases = errors.flatMap((error, i) => error === Infinity ? [i] : []),
    summary = summarise(errors);
  const counts = { cases: errors.length, steps: 1, diverged: divergedCases.length, divergedCases };
  return { ...counts, mse: summary, ese: summary, validTime: summarise(errors.map((error) => 1 / error)) };
}
