import { apebenchTables } from "../../tools/peers/apebench/tables.ts";
import { nrmseOf } from "../../tools/peers/apebench/task.ts";
import { assert, assertNear } from "../assert.ts";

Deno.test("nRMSE is a mean over cases, and then a geometric mean over steps", () => {
  // Two cases of frame 0 and two steps. Their relative errors are 0.1 and 0.3, and then 1.6 and 0.
  const truth = { shape: [2, 3, 1, 2], data: Float64Array.of(9, 9, 3, 4, 0, 1, 9, 9, 10, 0, 5, 5) };
  const prediction = Float64Array.of(3.5, 4, 1.6, 1, 10, 3, 5, 5);
  assertNear(nrmseOf(prediction, truth), Math.sqrt(0.2 * 0.8), 1e-12);
  assert.equal(nrmseOf(prediction.with(0, NaN), truth), Infinity);
});

Deno.test("a target is judged on medians, and never on a trial", () => {
  const sides = { "apebench": [0.1, 100], "its recipe": [0.12, 50], "our recipe": [0.06, 10] };
  const runs = [1, 0.5, 9].flatMap((factor, seed) =>
    Object.entries(sides).map(([side, [nrmse, seconds]]) => (
      {
        network: "fno",
        parameters: 1,
        seed,
        side,
        seconds,
        nrmse: side === "apebench" ? nrmse : factor * nrmse,
      }
    ))
  );
  const record = { machine: {}, versions: {}, updates: null, runs };
  assert.match(
    apebenchTables(record),
    /its recipe .* 1\.20×: met \| 2\.0×: \*\*miss[^]*0\.6×: \*\*miss\*\* \| 10×: met/,
  );
  for (const trial of [{ updates: 100 }, { runs: runs.slice(0, 6) }]) {
    assert.doesNotMatch(apebenchTables({ ...record, ...trial }), /: met|miss/);
  }
});
