import { RunError } from "../../runtime/support/errors.ts";
import type { Outputs } from "../../suites/timing/speed/work.ts";

/** A ReLU near zero can flip between two float32 implementations, which moves a gradient the most. */
function toleranceFor(name: string): number {
  return name.startsWith("gradient.") ? 2e-2 : name === "losses" ? 1e-3 : 1e-4;
}

/** The largest difference of any array, relative to its norm. Throws if one is beyond rounding. */
export function checkEqual(who: string, theirs: Outputs, ours: Outputs): number {
  return Math.max(
    ...Object.entries(ours).map(([name, expected]) => {
      const actual = theirs[name];
      let error = actual?.length === expected.length ? 0 : NaN;
      let norm = 0;
      for (let i = 0; i < expected.length; i++) {
        error += (actual?.[i] - expected[i]) ** 2;
        norm += expected[i] ** 2;
      }
      const difference = Math.sqrt(error / norm);
      if (difference <= toleranceFor(name)) return difference;
      throw new RunError(
        `Cannot compare with ${who}: its "${name}" differs from ours by ${difference.toExponential(1)} of ` +
          `the norm, above ${toleranceFor(name)}. The two are not doing the same work`,
      );
    }),
  );
}
