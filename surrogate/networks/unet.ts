import { InputError } from "../../runtime/support/errors.ts";
import { gridShape } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import type { Network } from "./network.ts";
import { NetworkBuilder, type Value } from "./network_builder.ts";
import { HISTORY, type NetworkKind, type Sizes } from "./network_kind.ts";

type SizeName = "width" | "levels" | "history";

export const UNET: NetworkKind<SizeName> = {
  label: "U-Net",
  ensembleLabel: "U-Net ensemble",
  sizes: {
    width: { meaning: "channels on the finest grid", min: 1, max: 256 },
    levels: { meaning: "halvings of the grid", min: 1, max: 6 },
    history: HISTORY,
  },
  build: unet,
};

/** APEBench's U-Net, with its sizes as the defaults. Each level halves the grid and doubles the channels. */
export function unet(system: System, { width = 12, levels = 2, history = 1 }: Sizes<SizeName> = {}): Network {
  checkHalves(system, levels);
  const net = new NetworkBuilder("unet", system, history);
  const layer = (x: Value, channels: number): Value =>
    net.groupNorm(net.convolution(x, channels, 3, { bias: true }), "relu");
  const stage = (x: Value, channels: number): Value => layer(layer(x, channels), channels);

  let x = stage(net.windowWithAuxiliary(system), width);
  const skips: Value[] = [];
  for (let level = 0; level < levels; level++) {
    skips.push(x);
    x = stage(net.convolution(x, x.channels, 3, { bias: true, stride: 2 }), 2 * x.channels);
  }
  for (const skip of skips.toReversed()) {
    const finer = net.convolution(x, skip.channels, 3, { bias: true, transposed: true });
    x = stage(net.join(skip, finer), skip.channels);
  }
  net.convolution(x, system.fields.length, 1, { bias: true });
  return net.network;
}

function checkHalves(system: System, levels: number): void {
  const sides = gridShape(system).reverse();
  if (sides.every((side) => side % 2 ** levels === 0)) return;
  throw new InputError(
    `Cannot build unet for ${system.name} on ${
      sides.join(" × ")
    } points: with levels=${levels} it divides the ` +
      `grid by ${2 ** levels}. Use a multiple of that${
        levels > 1 ? ", or fewer levels, as in unet:levels=1" : ""
      }`,
  );
}
