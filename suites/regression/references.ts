import { range } from "../../runtime/support/arrays.ts";
import { median } from "../statistics.ts";
import { QUANTITIES } from "./quantities.ts";
import type { Measure } from "./measure.ts";

/** How many runs' times give one median, so that one lucky run does not make all later ones look slow. */
const POOLED_RUNS = 5;

/**
 * What a measure is judged against, out of its good runs from the oldest on: the last ones, and the best ones if
 * those are others. Steps too small to notice pass the first for ever, but add up against the second.
 */
export function referencesOf(series: Measure[]): { recent: Measure[]; best?: Measure[] } {
  const { evidence, quantity } = series[0];
  const size = evidence.kind === "time" ? POOLED_RUNS : 1;
  const badness = (block: Measure[]): number => {
    if (evidence.kind === "time") return median(block.map(({ estimate }) => estimate.value));
    // An answer has no better or worse, so the first one stands.
    if (evidence.kind === "answer") return 0;
    const { value } = block[0].estimate;
    return value === null ? Infinity : QUANTITIES[quantity].largerIsBetter ? -value : value;
  };
  const recent = series.slice(-size);
  const blocks = range(Math.floor(series.length / size)).map((i) => series.slice(i * size, (i + 1) * size));
  const ranks = blocks.map(badness);
  const best = blocks[ranks.indexOf(Math.min(...ranks))] ?? recent;
  return best[0] === recent[0] ? { recent } : { recent, best };
}
