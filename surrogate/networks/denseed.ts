import { presetsOf } from "../../systems/presets/presets.ts";
import type { System } from "../../systems/system.ts";
import type { Network } from "./network.ts";
import { NetworkBuilder } from "./network_builder.ts";

/** The channels that each dense layer adds. */
const GROWTH = 4;

/** Geneva and Zabaras's dense encoder-decoder. Batch norm and ReLU come before every convolution but the first. */
export function denseed(system: System): Network {
  const { history, encoder, denseLayers } = presetsOf(system).denseed;
  const net = new NetworkBuilder("denseed", system, history);
  let x = net.windowWithAuxiliary(system);

  // The encoder ends on a grid of half the points.
  for (const [i, { channels, kernel }] of encoder.entries()) {
    x = net.convolution(x, channels, kernel, { norm: i > 0, stride: i === encoder.length - 1 ? 2 : 1 });
  }

  // Each dense layer sees all that came before it.
  for (let i = 0; i < denseLayers; i++) x = net.join(x, net.convolution(x, GROWTH, 3, { norm: true }));

  // The decoder halves the channels twice, and returns to the whole grid.
  x = net.convolution(x, Math.floor(x.channels / 2), 1, { norm: true });
  x = net.convolution(x, Math.floor(x.channels / 2), 3, { norm: true, upsample: true });
  net.convolution(x, system.fields.length, 5, { norm: true });
  return net.network;
}
