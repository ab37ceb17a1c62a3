import { range, sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { fourierTransform } from "../../systems/fourier.ts";
import { gridSize, rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { lowestModes, modeCount, type Modes } from "../operations/modes/modes.ts";
import { isWholeStride } from "../operations/modes/transforms.ts";
import type { DataSchedule } from "../training/data_recipe.ts";
import { type Network, parameterCount } from "./network.ts";
import { NetworkBuilder } from "./network_builder.ts";
import type { NetworkKind, Sizes } from "./network_kind.ts";
import { enterFrame, learnedShift, SYMMETRIES } from "./symmetries.ts";

type SizeName = "width" | "layers" | "modes" | "inputs" | "symmetries";

export const MLP: NetworkKind<SizeName> = {
  label: "MLP",
  ensembleLabel: "MLP ensemble",
  sizes: {
    width: { meaning: "numbers in a hidden layer", min: 1, max: 2048 },
    layers: { meaning: "hidden layers", min: 1, max: 32 },
    modes: { meaning: "Fourier modes that it gives along each axis, from mode 0", min: 2, max: 512 },
    inputs: { meaning: "Fourier modes that it reads along each axis", min: 2, max: 512 },
    symmetries: SYMMETRIES,
  },
  build: mlp,
  onData: schedule,
};

/** Two points for each mode would do. With three, modes up to twice as high are not mistaken for those that are read. */
const POINTS_A_MODE = 3;

/** Dense layers from the lowest Fourier modes of one state to those of the next, in the equation's frame of reference. */
export function mlp(system: System, sizes: Sizes<SizeName> = {}): Network {
  const { modes = system.dims === 1 ? 40 : 8, symmetries = 1 } = sizes;
  const held = isOneStep(system) ? modesOfInitialStates(system) : Infinity;
  const { inputs = Math.min(modes, held) } = sizes;

  const net = new NetworkBuilder("mlp", system, 1);
  const { points, rows } = net.window;
  const read = lowestModes(net.window, inputs);
  const given = lowestModes(net.window, modes);
  const stride = strideFor(system, Math.max(inputs, held));
  const state = net.apply({ op: "toModes", ...read, ...stride && { stride } }, net.window);
  const frame = symmetries ? enterFrame(net, system, state, read, { shifts: true }) : undefined;
  const entered = frame?.entered ?? state;

  // With few inputs, depth gains more than width for the same arithmetic.
  const usual = entered.channels <= 16 ? { width: 32, layers: 8 } : { width: 128, layers: 4 };
  const { width = usual.width, layers = usual.layers } = sizes;
  let hidden = entered;
  for (let layer = 0; layer < layers; layer++) {
    const gain = layer === 0 ? 1 / usualSize(system, read) : 1;
    hidden = net.activation(net.apply({ op: "dense", channels: width, gain }, hidden), "gelu");
  }

  // A network that gives the modes that it reads learns their change. Any other learns a shape, and where it lies.
  const channels = system.fields.length * 2 * modeCount(given);
  const givesChange = channels === entered.channels;
  const move = frame && !givesChange ? learnedShift(net, system, hidden, given) : undefined;
  const output = net.apply({ op: "dense", channels, gain: usualSize(system, given) }, hidden);
  const next = givesChange ? net.add(entered, output) : move?.(output) ?? output;

  net.apply({ op: "fromModes", ...given, points, rows }, frame?.leave(next, given) ?? next);
  return { ...net.network, givesState: true };
}

/** Then the network is never fed its own output, and reads only what initial states hold. */
function isOneStep({ testSteps, spinUpSteps }: System): boolean {
  return testSteps === 1 && spinUpSteps === 0;
}

/** The longest stride that leaves enough points for this many modes, if it is more than 1. */
function strideFor(system: System, modes: number): number | undefined {
  const { dims, points } = system;
  const grid = { channels: 1, points, rows: rowsOf(system) };
  const shortest = dims === 1 ? points : Math.min(points, grid.rows);
  return range(points).findLast((stride) =>
    stride > 1 && isWholeStride(grid, dims, stride) && shortest / stride >= POINTS_A_MODE * modes
  );
}

/** An example is cheap, so batches are large. Turning SOAP's bases is not, where the layers are wide. */
function schedule(system: System, network: Network): Partial<DataSchedule> {
  const isSmall = parameterCount(network) < 20_000;
  if (isOneStep(system) && isSmall) {
    return {
      updates: { quick: 60_000, full: 300_000 },
      examples: { quick: 100_000, full: 250_000 },
      batch: 128,
      rate: 1e-2,
    };
  }
  return { batch: 32, rate: 3e-3, refreshes: 100 };
}

/** Of each number in a list, if a field with an RMS of a third of the system's amplitude is spread evenly over it. */
function usualSize({ amplitude }: System, modes: Modes): number {
  return amplitude / 3 / Math.sqrt(4 * modeCount(modes));
}

const SAMPLED_STATES = 16;
/** Modes that together hold less than this share of the states' energy are left unread. */
const NEGLIGIBLE_ENERGY = 1e-10;

/** How many modes along each axis, from mode 0, the system's training states have. */
function modesOfInitialStates(system: System): number {
  const { points, fields } = system;
  const rows = rowsOf(system);
  const size = gridSize(system);
  const waves = (index: number, count: number): number => Math.min(index, count - index);
  const energy = new Float64Array(Math.max(points, rows));
  const random = new Random(0, "modes of initial states");
  for (let i = 0; i < SAMPLED_STATES; i++) {
    const state = system.trainingState(random);
    for (const field of range(fields.length)) {
      const real = state.slice(field * size, (field + 1) * size);
      const imaginary = new Float64Array(size);
      fourierTransform(real, imaginary, [rows, points]);
      real.forEach((re, mode) => {
        const highest = Math.max(waves(mode % points, points), waves(Math.floor(mode / points), rows));
        energy[highest] += re ** 2 + imaginary[mode] ** 2;
      });
    }
  }
  const isEnough = (count: number): boolean => sum(energy.subarray(count)) <= NEGLIGIBLE_ENERGY * sum(energy);
  return range(energy.length + 1).find((count) => count >= 2 && isEnough(count))!;
}
