import { presetsOf } from "../../systems/presets/presets.ts";
import type { System } from "../../systems/system.ts";
import type { Network } from "./network.ts";
import { NetworkBuilder } from "./network_builder.ts";
import { HISTORY, type NetworkKind, type Sizes } from "./network_kind.ts";

type SizeName = "width" | "layers" | "growth" | "history";

export const DENSEED: NetworkKind<SizeName> = {
  label: "AR-DenseED",
  ensembleLabel: "BAR-DenseED",
  sizes: {
    width: { meaning: "channels at the encoder's end", min: 4, max: 512 },
    layers: { meaning: "dense layers", min: 0, max: 32 },
    growth: { meaning: "channels that each dense layer adds", min: 1, max: 64 },
    history: HISTORY,
  },
  build: denseed,
  onData: (system) => ({ longWaves: presetsOf(system).tuned.longWaves ?? null }),
};

/** Geneva and Zabaras's dense encoder-decoder. Batch norm and ReLU come before every convolution but the first. */
export function denseed(system: System, sizes: Sizes<SizeName> = {}): Network {
  const preset = presetsOf(system).denseed;
  const { encoder } = preset;
  const presetWidth = encoder.at(-1)!.channels;
  const { width = presetWidth, layers = preset.denseLayers, growth = 4, history = preset.history } = sizes;
  const net = new NetworkBuilder("denseed", system, history);
  let x = net.windowWithAuxiliary(system);

  // The encoder ends on a grid of half the points.
  for (const [i, { channels, kernel }] of encoder.entries()) {
    const scaled = Math.ceil(channels * width / presetWidth);
    x = net.convolution(x, scaled, kernel, { norm: i > 0, stride: i === encoder.length - 1 ? 2 : 1 });
  }

  // Each dense layer sees all that came before it.
  for (let i = 0; i < layers; i++) x = net.join(x, net.convolution(x, growth, 3, { norm: true }));

  // The decoder halves the channels twice, and returns to the whole grid.
  x = net.convolution(x, Math.floor(x.channels / 2), 1, { norm: true });
  x = net.convolution(x, Math.floor(x.channels / 2), 3, { norm: true, upsample: true });
  net.convolution(x, system.fields.length, 5, { norm: true });
  return net.network;
}
