// Small networks that are no DenseED. Between them they use every operation, in every way that takes a path of its own.
import { Random } from "../../runtime/support/random.ts";
import { withHead } from "../../surrogate/networks/head.ts";
import { initialWeights } from "../../surrogate/networks/network.ts";
import { NetworkBuilder } from "../../surrogate/networks/network_builder.ts";
import { symbolValues } from "../../systems/auxiliary_fields.ts";
import { MODE_GRAPHS } from "./mode_graphs.ts";

function graph({ dims = 1, points = 16, pointsY, fields = 1, history = 2, head = { kind: "state" } }, build) {
  const net = new NetworkBuilder(
    "test",
    { name: "test", dims, points, pointsY, fields: Array(fields).fill("u") },
    history,
  );
  build(net, net.window);
  return withHead(net.network, head);
}

export const GRAPHS = {
  "convolution, with a norm of the window, a stride and upsampling on a rectangle": graph({
    dims: 2,
    points: 4,
    pointsY: 6,
    fields: 2,
  }, (net, x) => {
    x = net.convolution(x, 3, 3, { norm: true, stride: 2 });
    net.convolution(x, 2, 3, { upsample: true });
  }),

  "add, as residual blocks that also reach the window": graph({}, (net, window) => {
    const x = net.add(window, net.convolution(window, 2, 3));
    const y = net.add(x, x, net.convolution(x, 2, 5, { norm: true }));
    net.convolution(y, 1, 1, { norm: true });
  }),

  "join, with a skip, the window, a repeat, a later reader of one part, and as the output": graph({
    fields: 2,
    history: 1,
  }, (net, window) => {
    const skip = net.convolution(window, 2, 3);
    const coarse = net.convolution(skip, 3, 3, { norm: true, stride: 2 });
    const joined = net.join(
      net.convolution(coarse, 2, 3, { norm: true, upsample: true }),
      skip,
      window,
      skip,
    );
    net.join(net.convolution(joined, 1, 3, { norm: true }), net.convolution(skip, 1, 1));
  }),

  "fixed and multiplier, of the window and of a node, on a rectangle": graph({
    dims: 2,
    points: 4,
    pointsY: 8,
  }, (net, window) => {
    const fixed = net.apply(
      { op: "fixed", values: new Float32Array(32).map((_, i) => Math.sin(i * i)) },
      window,
    );
    const values = new Float32Array(
      symbolValues({ symbol: (kx, ky) => 1 / (1 + kx * kx + 2 * ky * ky) }, { ...net.network, length: 9 }),
    );
    const x = net.convolution(
      net.join(window, fixed, net.apply({ op: "multiplier", channel: 1, values }, window)),
      2,
      3,
    );
    net.apply({ op: "multiplier", channel: 1, values }, x);
  }),

  "multiplier in 1D": graph({ points: 10 }, (net, window) => {
    const values = Float32Array.of(1, 2, 3, 4, 5, 6, 5, 4, 3, 2).map((value) => value / 6);
    net.apply({ op: "multiplier", channel: 0, values }, net.convolution(window, 1, 3));
  }),

  "bias, a second input and ReLU in a convolution, also of the window and after a norm": graph(
    { points: 12 },
    (net, window) => {
      const x = net.convolution(window, 2, 3, { bias: true, plus: window, activation: "relu" });
      const y = net.convolution(x, 2, 1, { plus: x });
      const z = net.convolution(y, 2, 3, { norm: true, plus: x, activation: "relu" });
      net.convolution(z, 1, 1, { bias: true });
    },
  ),

  "transposed convolutions of 1, 3 and 5 taps, from a single row of a rectangle": graph({
    dims: 2,
    points: 4,
    pointsY: 2,
    history: 1,
  }, (net, window) => {
    const coarse = net.convolution(window, 2, 3, { bias: true, stride: 2 });
    let x = net.convolution(coarse, 1, 1, { transposed: true });
    x = net.convolution(coarse, 1, 3, { transposed: true, bias: true, plus: x });
    net.convolution(coarse, 1, 5, { transposed: true, plus: x });
  }),

  "activation and groupNorm, of the window and of a node with two readers": graph({}, (net, window) => {
    const x = net.convolution(net.add(net.groupNorm(window), net.activation(window, "gelu")), 3, 3);
    const activated = ["relu", "gelu"].flatMap((kind) => [net.activation(x, kind), net.groupNorm(x, kind)]);
    net.convolution(net.join(...activated), 1, 1, { bias: true, activation: "gelu" });
  }),

  ...Object.fromEntries(
    Object.entries(MODE_GRAPHS).map(([title, [grid, build]]) => [title, graph(grid, build)]),
  ),

  "increment, centred": graph({
    points: 64,
    history: 3,
    head: { kind: "increment", scale: 0.3, centred: true },
  }, (net, window) => {
    net.convolution(window, 1, 3);
  }),
};

/** Initial weights with norms that do something. */
export function weightsOf(network, seed = 1) {
  const random = new Random(seed, "graph");
  return Object.fromEntries(
    Object.entries(initialWeights(network, random)).map(([name, values]) => [
      name,
      values.map((value) => value + random.uniform(-0.2, 0.2)),
    ]),
  );
}
