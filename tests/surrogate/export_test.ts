import { maxAbs, splitEvenly } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { exportOnnx } from "../../surrogate/interchange/export_onnx.ts";
import { stateSizeOf } from "../../surrogate/networks/network.ts";
import { gridShape } from "../../systems/grid.ts";
import { assertAtMost, maxDifference } from "../assert.ts";
import { ONNX } from "../needs.ts";
import { GRAPHS, weightsOf } from "./graphs.ts";
import { plainRollout } from "./plain_network.ts";

Deno.test("every operation gives the same in ONNX Runtime as in plain loops", { ignore: !ONNX }, async () => {
  const { InferenceSession, Tensor } = await import(import.meta.resolve("onnxruntime-node"));
  for (const [title, network] of Object.entries(GRAPHS)) {
    const { history, fields } = network, weights = weightsOf(network), random = new Random(0);
    const system = { ...network, length: 1, dt: 1, fields: Array(fields).fill("u") };
    const session = await InferenceSession.create(
      exportOnnx(system, { network, weights, head: { kind: "state" } }),
    );
    const windows = Float32Array.from({ length: 2 * history * stateSizeOf(network) }, () => random.normal());
    const { next } = await session.run({
      window: new Tensor(windows, [2, history * fields, ...gridShape(network)]),
    });
    const expected = plainRollout(network, weights, splitEvenly(windows, 2), 1, false);
    assertAtMost(maxDifference(next.data, expected), 1e-5 * maxAbs(expected), title);
    await session.release();
  }
});
