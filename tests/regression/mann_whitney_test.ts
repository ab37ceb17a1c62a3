import { range } from "../../runtime/support/arrays.ts";
import { holm, mannWhitney } from "../../suites/regression/mann_whitney.ts";
import { assert, assertNear } from "../assert.ts";

Deno.test("the rank test agrees with SciPy's exact mannwhitneyu", () => {
  const spread = (count: number, root: number) => range(count).map((i) => (i * Math.sqrt(root)) % 1);
  for (
    const [larger, smaller, shift, expected] of [
      [10, 10, 0.3, 0.05256121587390938],
      [11, 55, 0.2, 0.09690607915025298],
      [33, 55, 0.1, 0.11115082026528361],
      [63, 105, 0.15, 0.0015778331015518753],
      [63, 105, -0.1, 0.9828392866425893],
      [5, 7, -0.2, 0.898989898989899],
    ]
  ) assertNear(mannWhitney(spread(larger, 2).map((x) => x + shift), spread(smaller, 3)), expected, 1e-9);
});

Deno.test("samples that do not overlap have the chance of one ordering, and equal ones prove nothing", () => {
  const [low, high] = [range(10), range(10).map((i) => i + 10)];
  assertNear(mannWhitney(high, low), 1 / 184756, 1e-15);
  assert.equal(mannWhitney(low, high), 1);
  assert.ok(mannWhitney([1, 1, 1], [1, 1, 1]) >= 0.5);
});

Deno.test("Holm's correction steps down and never reorders", () => {
  assert.deepEqual(holm([0.125, 0.03125, 0.15625, 0.75]), [0.375, 0.125, 0.375, 0.75]);
});
