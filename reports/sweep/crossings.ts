// Where along a sweep the answer turns.
import type { Outcome, Verdict } from "../../suites/results/results.ts";

/** One value of the parameter. It has no verdict if its job or its surrogate failed. */
export interface JudgedValue {
  value: number;
  verdict?: Pick<Verdict, "outcome" | "speedUp">;
}

export interface Crossing {
  /** One side clearly wins at the value `from`, and the other at the larger value `to`. */
  from: number;
  to: number;
  winnerAbove: "surrogate" | "solver";
  /** Where the line between the measured speed-ups passes 1. Null if a value in between has no verdict. */
  estimate: number | null;
}

/** Values that span this factor or more are set out, and interpolated, by their logarithms. */
const WIDE_SPAN = 4;

/** `values` rise. */
export function isLogarithmic(values: number[]): boolean {
  return values[0] > 0 && values.at(-1)! >= WIDE_SPAN * values[0];
}

/** Null for a withheld verdict, whose stored speed-up says nothing about the surrogate's worth. */
export function givenSpeedUp({ verdict }: JudgedValue): number | null {
  return verdict && verdict.outcome !== "withheld" ? verdict.speedUp?.value ?? null : null;
}

/** Only a clear win on each side makes a crossing: a tie may lie on either side of 1 by chance. */
export function crossingsOf(points: JudgedValue[]): Crossing[] {
  const logarithmic = isLogarithmic(points.map(({ value }) => value));
  const wins = points.flatMap(({ verdict }, index) =>
    verdict && isWin(verdict.outcome) ? [{ index, winner: verdict.outcome }] : []
  );
  return wins.slice(1).flatMap((above, i) => {
    const below = wins[i];
    if (below.winner === above.winner) return [];
    const span = points.slice(below.index, above.index + 1);
    const estimate = span.every(givenSpeedUp) ? whereOne(span, logarithmic) : null;
    return [{ from: span[0].value, to: span.at(-1)!.value, winnerAbove: above.winner, estimate }];
  });
}

function isWin(outcome: Outcome): outcome is "surrogate" | "solver" {
  return outcome === "surrogate" || outcome === "solver";
}

/** The first and the last point lie on opposite sides of 1. */
function whereOne(points: JudgedValue[], logarithmic: boolean): number {
  const heights = points.map((point) => Math.log(givenSpeedUp(point)!));
  const next = heights.findIndex((height) => Math.sign(height) !== Math.sign(heights[0]));
  const share = heights[next - 1] / (heights[next - 1] - heights[next]);
  const [a, b] = [points[next - 1].value, points[next].value];
  return logarithmic ? a * (b / a) ** share : a + (b - a) * share;
}
