import { range, sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { parameterCount } from "../../surrogate/networks/network.ts";
import { builtInSystem, PAPER_SYSTEMS } from "../../systems/catalogue.ts";
import { fourierTransform, resampleGrid } from "../../systems/fourier.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import { conservesMean } from "../../systems/stencils/discretise.ts";
import { tendency } from "../../systems/stencils/tendency.ts";
import { stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { goldenNetwork } from "../surrogate/golden.ts";

Deno.test("the networks have the paper's numbers of parameters", () => {
  assert.deepEqual(PAPER_SYSTEMS.map((name) => parameterCount(denseed(builtInSystem(name)))), [
    4821,
    13442,
    71953,
  ]);
});

Deno.test("only KS and 1D Burgers conserve the mean", () => {
  assert.deepEqual(PAPER_SYSTEMS.map((name) => conservesMean(builtInSystem(name))), [true, true, false]);
});

for (const name of PAPER_SYSTEMS) {
  Deno.test(`the paper's stencils give the golden tendency for ${name}`, async () => {
    const { system, arrays } = await goldenNetwork(name), size = stateSize(system);
    const newest = arrays.window.subarray(
      (denseed(system).history - 1) * size,
      denseed(system).history * size,
    );
    assertAtMost(
      maxDifference(
        tendency(system, presetsOf(system).paper.discretisation, newest),
        arrays.tendency.subarray(0, size),
      ),
      2e-5,
    );
  });
}

Deno.test("Burgers states have a peak of 2 about an offset below 1, and no mode above 4", () => {
  const state = builtInSystem("burgers2d").trainingState(new Random(3)),
    re = state.slice(0, 4096),
    im = new Float64Array(4096);
  assertAtMost(Math.max(...state.map(Math.abs)), 3);
  assertNear(Math.max(...re) - Math.min(...re), 3.5, 0.5);
  fourierTransform(re, im, [64, 64]);
  const isLow = (index) => Math.min(index, 64 - index) <= 4;
  for (const i of range(4096)) assert.equal(Math.hypot(re[i], im[i]) > 1e-8, isLow(i % 64) && isLow(i >> 6));
});

Deno.test("the Fourier transform equals its definition at any length, and its inverse undoes it", () => {
  const random = new Random(1);
  for (const n of [1, 2, 3, 7, 12, 64, 96, 511]) {
    const [re, im] = [0, 1].map(() => Float64Array.from(range(n), () => random.normal()));
    const angle = (j, k) => -2 * Math.PI * (j * k % n) / n, [outRe, outIm] = [re.slice(), im.slice()];
    fourierTransform(outRe, outIm, [n]);
    assertAtMost(
      maxDifference(
        outRe,
        range(n).map((k) => sum(re.map((a, j) => a * Math.cos(angle(j, k)) - im[j] * Math.sin(angle(j, k))))),
      ),
      1e-11,
    );
    fourierTransform(outRe, outIm, [n], true);
    assertAtMost(maxDifference(outIm, im), 1e-13);
  }
});

Deno.test("resampling keeps a band-limited field", () => {
  const field = (n) =>
    Float64Array.from(
      range(n * n),
      (i) => Math.sin(2 * Math.PI * (2 * (i % n) - 3 * Math.floor(i / n)) / n + 1),
    );
  for (const [from, to] of [[8, 21], [21, 8], [16, 48]]) {
    assertAtMost(maxDifference(resampleGrid(field(from), [from, from], [to, to]), field(to)), 1e-13);
  }
});
