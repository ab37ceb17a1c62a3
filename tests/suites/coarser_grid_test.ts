import { chooseCoarsening } from "../../suites/data_checks/coarser_grid.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { arrayOf } from "../formats/waves.ts";

const long = (x, y) => Math.sin(2 * Math.PI * (x + 2 * y) + 1) + Math.cos(4 * Math.PI * x);
const short = (x, y) => 0.3 * Math.sin(2 * Math.PI * (9 * x - 7 * y));
const both = (x, y) => long(x, y) + short(x, y);

/** Two fields on the unit square or line, at points that are moved along by `offset`. */
function sampled(dims, points, field, offset = 0) {
  const value = (at) =>
    (1 + at.field) * field(at.x / points + offset, dims === 2 ? at.y / points + offset : 0);
  return arrayOf({ field: 2, y: points ** (dims - 1), x: points }, value).data;
}

Deno.test("a finer truth is coarsened in the way that gives the prediction's start", () => {
  for (const dims of [1, 2]) {
    for (const [from, to] of [[24, 12], [30, 12], [27, 10]]) {
      const centre = (1 / to - 1 / from) / 2;
      const pairMean = (x, y) => (both(x, y) + both(x + 1 / from, y)) / 2;
      const cellMean = dims === 1 ? pairMean : (x, y) => (pairMean(x, y) + pairMean(x, y + 1 / from)) / 2;
      const ways = {
        "at those points": sampled(dims, to, both),
        "short waves": sampled(dims, to, long),
        "centres": sampled(dims, to, both, centre),
        ...from === 2 * to && { "averaging": sampled(dims, to, cellMean) },
      };
      const fine = sampled(dims, from, both);
      for (const [words, coarse] of Object.entries(ways)) {
        const { method, apply } = chooseCoarsening(
          { from: Array(dims).fill(from), to: Array(dims).fill(to) },
          fine,
          coarse,
        );
        assert.match(method, new RegExp(words));
        assertAtMost(maxDifference(apply(fine), coarse), 1e-12);
      }
    }
  }
});

Deno.test("a start that fits every way, or none, gets the values at its points", () => {
  const grids = { from: [32], to: [12] };
  for (const coarse of [sampled(1, 12, long), new Float64Array(24), new Float64Array(24).fill(NaN)]) {
    assert.match(chooseCoarsening(grids, sampled(1, 32, long), coarse).method, /at those points/);
  }
});

Deno.test("a rectangle is coarsened by another ratio along each axis", () => {
  const on = (y, x) => arrayOf({ y, x }, (at) => both(at.x / x, at.y / y)).data;
  const { apply } = chooseCoarsening({ from: [20, 30], to: [10, 12] }, on(20, 30), on(10, 12));
  assertAtMost(maxDifference(apply(on(20, 30)), on(10, 12)), 1e-12);
});
