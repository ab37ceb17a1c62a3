import type { System } from "../../systems/system.ts";
import type { Network } from "./network.ts";
import { NetworkBuilder } from "./network_builder.ts";
import { HISTORY, type NetworkKind, type Sizes } from "./network_kind.ts";

type SizeName = "width" | "blocks" | "modes" | "history";

export const FNO: NetworkKind<SizeName> = {
  label: "FNO",
  ensembleLabel: "FNO ensemble",
  sizes: {
    width: { meaning: "channels", min: 1, max: 256 },
    blocks: { meaning: "Fourier blocks", min: 1, max: 32 },
    modes: { meaning: "Fourier modes that a block mixes along each axis, from mode 0", min: 1, max: 256 },
    history: HISTORY,
  },
  build: fno,
};

/** The Fourier neural operator of Li and others, with APEBench's layers. */
export function fno(system: System, sizes: Sizes<SizeName> = {}): Network {
  const usual = system.dims === 1 ? { width: 18, modes: 12 } : { width: 12, modes: 6 };
  const { width = usual.width, blocks = 4, modes = usual.modes, history = 1 } = sizes;
  const net = new NetworkBuilder("fno", system, history);
  const { points, rows } = net.window;
  // In 2D, ky runs from −modes to modes − 1.
  const mixed = { modes: Math.min(modes, Math.ceil(points / 2)), modesY: Math.min(2 * modes, rows) };

  let x = net.convolution(net.windowWithAuxiliary(system), width, 1, { bias: true });
  for (let block = 0; block < blocks; block++) {
    let spectral = net.apply({ op: "toModes", ...mixed }, x);
    spectral = net.apply({ op: "spectralMix", ...mixed, channels: width }, spectral);
    spectral = net.apply({ op: "fromModes", ...mixed, points, rows }, spectral);
    x = net.convolution(x, width, 1, { bias: true, plus: spectral, activation: "gelu" });
  }
  net.convolution(x, system.fields.length, 1, { bias: true });
  return net.network;
}
