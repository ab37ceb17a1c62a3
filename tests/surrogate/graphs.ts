// Small networks that are no DenseED. Between them they use every operation, in every way that takes a path of its own.
import { Random } from "../../runtime/support/random.ts";
import { withHead } from "../../surrogate/networks/head.ts";
import { initialWeights } from "../../surrogate/networks/network.ts";
import { NetworkBuilder } from "../../surrogate/networks/network_builder.ts";

function graph({ dims = 1, points = 16, fields = 1, history = 2, head = { kind: "state" } }, build) {
  const net = new NetworkBuilder(
    "test",
    { name: "test", dims, points, fields: Array(fields).fill("u") },
    history,
  );
  build(net, net.window);
  return withHead(net.network, head);
}

export const GRAPHS = {
  "convolution, with a norm of the window, a stride and upsampling in 2D": graph({
    dims: 2,
    points: 4,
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
