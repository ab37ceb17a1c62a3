import { range } from "../../runtime/support/arrays.ts";

/** Up to `most` evenly spread frames out of 1 to `steps`, ending on the last. */
export function spreadFrames(steps: number, most: number): number[] {
  const count = Math.min(steps, most);
  return range(count).map((i) => Math.round((i + 1) * steps / count));
}
