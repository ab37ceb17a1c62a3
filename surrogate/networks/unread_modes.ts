// A network for one long step may read fewer Fourier modes than it gives. On a state with more than those, such as
// its own output, it would answer wrongly and give no sign of it.
import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { fourierTransform } from "../../systems/fourier.ts";
import { gridSize, rowsOf } from "../../systems/grid.ts";
import type { Modes } from "../operations/modes/modes.ts";
import type { Network } from "./network.ts";

/** Unread modes with this share of a state's energy are 1% of its RMS. */
const LARGEST_UNREAD_ENERGY = 1e-4;

/** The modes that a network reads, if it gives more than those. */
function fewModesRead({ nodes }: Network): Modes | undefined {
  const [first, last] = [nodes[0], nodes.at(-1)!];
  return first.op === "toModes" && last.op === "fromModes" && first.modes < last.modes ? first : undefined;
}

/** Refuses more than one step of a network that cannot read its own output. */
export function checkReadsOwnOutput(network: Network, steps: number): void {
  const read = fewModesRead(network);
  if (!read || steps <= 1) return;
  throw new InputError(
    `Cannot take ${steps} steps with this ${network.name}: it reads only ${read.modes} Fourier modes, and its ` +
      `own output has more. Take one step, or train one with --steps ${steps}`,
  );
}

/** Refuses a state, `[field, (y,) x]`, that has modes which the network leaves unread. */
export function checkReadsState(network: Network, state: FloatArray, caseIndex: number): void {
  const read = fewModesRead(network);
  if (!read) return;
  const share = unreadShare(network, read, state);
  if (!(share > LARGEST_UNREAD_ENERGY)) return;
  throw new InputError(
    `Cannot run this ${network.name} on case ${caseIndex}: it reads only ${read.modes} Fourier modes, and higher ` +
      `ones hold ${Number((100 * share).toPrecision(2))}% of that state's energy. ` +
      `Train one on such states, with --network ${network.name}:inputs=N`,
  );
}

function unreadShare(network: Network, { modes, modesY }: Modes, state: FloatArray): number {
  const { points } = network;
  const rows = rowsOf(network);
  const size = gridSize(network);
  const waves = (index: number, count: number): number => Math.min(index, count - index);
  let unread = 0;
  let total = 0;
  for (const field of range(network.fields)) {
    const real = Float64Array.from(state.subarray(field * size, (field + 1) * size));
    const imaginary = new Float64Array(size);
    fourierTransform(real, imaginary, [rows, points]);
    for (let mode = 0; mode < size; mode++) {
      const energy = real[mode] ** 2 + imaginary[mode] ** 2;
      const isRead = waves(mode % points, points) < modes &&
        2 * waves(Math.floor(mode / points), rows) < modesY;
      total += energy;
      if (!isRead) unread += energy;
    }
  }
  return unread / total;
}
