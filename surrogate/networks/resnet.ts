import type { System } from "../../systems/system.ts";
import type { Network } from "./network.ts";
import { NetworkBuilder } from "./network_builder.ts";
import { HISTORY, type NetworkKind, type Sizes } from "./network_kind.ts";

type SizeName = "width" | "blocks" | "history";

export const RESNET: NetworkKind<SizeName> = {
  label: "ResNet",
  ensembleLabel: "ResNet ensemble",
  sizes: {
    width: { meaning: "channels", min: 1, max: 512 },
    blocks: { meaning: "residual blocks", min: 1, max: 64 },
    history: HISTORY,
  },
  build: resnet,
};

/** APEBench's residual network, with its sizes as the defaults. Each block is relu(x + conv(relu(conv x))). */
export function resnet(
  system: System,
  { width = 26, blocks = 8, history = 1 }: Sizes<SizeName> = {},
): Network {
  const net = new NetworkBuilder("resnet", system, history);
  let x = net.convolution(net.windowWithAuxiliary(system), width, 1, { bias: true });
  for (let block = 0; block < blocks; block++) {
    const inner = net.convolution(x, width, 3, { bias: true, activation: "relu" });
    x = net.convolution(inner, width, 3, { bias: true, plus: x, activation: "relu" });
  }
  net.convolution(x, system.fields.length, 1, { bias: true });
  return net.network;
}
