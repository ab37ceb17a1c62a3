// Answers are numbers computed from fixed inputs. Nothing but rounding may move them.
import { type FloatArray, range, sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { finiteOrNull } from "../statistics.ts";
import { exactly, type Reading } from "./snapshot.ts";

const PROJECTIONS = 8;

/** Random projections keep distances between tensors, in a few numbers. */
export function sketch(name: string, values: FloatArray): number[] {
  const random = new Random(0, "sketch", name);
  return range(PROJECTIONS).map(() =>
    sum(values.map((value) => random.below(2) ? value : -value)) / Math.sqrt(PROJECTIONS)
  );
}

export function answerReading(parts: Record<string, number[]>): Reading {
  const stored = Object.entries(parts).map(([name, values]) => [name, values.map(finiteOrNull)]);
  return {
    estimate: exactly(finiteOrNull(Math.hypot(...Object.values(parts).flat()))),
    evidence: { kind: "answer", parts: Object.fromEntries(stored) },
  };
}
