import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { median, medianEstimate, ratioEstimate, summarise } from "../../suites/statistics.ts";
import { assert, assertNear } from "../assert.ts";

Deno.test("95% intervals hold the true mean, median and ratio about 95 times in 100", () => {
  const random = new Random(3), trials = 300, held = [0, 0, 0];
  const holds = ([low, high]: (number | null)[], value: number) => Number(low! <= value && value <= high!);
  for (let trial = 0; trial < trials; trial++) {
    const draw = (centre: number) => range(41).map(() => random.normal(centre, centre / 10));
    const { meanInterval, medianInterval } = summarise(draw(5)),
      { low, high } = ratioEstimate(draw(6), draw(2));
    held[0] += holds(meanInterval, 5);
    held[1] += holds(medianInterval, 5);
    held[2] += holds([low, high], 3);
  }
  for (const count of held) assertNear(count / trials, 0.95, 0.04);
});

Deno.test("a value that is not finite ranks last", () => {
  assert.deepEqual([median([3, null, 1]), median([1, NaN]), median([4, 1, 2, Infinity])], [3, Infinity, 3]);
  const { mean, median: middle, perCase } = summarise([1, 2, Infinity]);
  assert.deepEqual([mean, middle, perCase], [null, 2, [1, 2, null]]);
});

Deno.test("one sample is its own interval", () => {
  assert.deepEqual(medianEstimate([2]), { value: 2, low: 2, high: 2 });
});
