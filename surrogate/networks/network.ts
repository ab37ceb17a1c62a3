import { product, sum } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { Random } from "../../runtime/support/random.ts";
import type { System } from "../../systems/system.ts";

/** [batch norm, ReLU], [nearest upsampling by 2], a circular cross-correlation, [append to the input]. */
export interface Layer {
  inputs: number;
  outputs: number;
  kernel: number;
  stride: 1 | 2;
  norm: boolean;
  upsample: boolean;
  append: boolean;
}

/**
 * How the last layer's output becomes the next state: as it is, or as u⁰ + scale · output, where a
 * `centred` output first has each field's mean taken away.
 */
export type Head = { kind: "state" } | { kind: "increment"; scale: number; centred: boolean };

/** Tensors by their names in a model file: `i.kernel`, `i.scale`, `i.shift`, `i.mean`, `i.var`, `log_beta`. */
export type Weights = Record<string, Float32Array>;

export interface TensorSpec {
  name: string;
  shape: number[];
  /** Running statistics are not. */
  learnable: boolean;
}

export const NORM_EPSILON = 1e-5;
export const NORM_MOMENTUM = 0.1;
const GROWTH = 4;

export function layersOf(system: System): Layer[] {
  if (system.points % 2) {
    throw new InputError(
      `Cannot build the ${system.name} network on ${system.points} points: it halves the grid. Use an even number`,
    );
  }
  const { history, encoder, denseLayers } = system.network;
  const layers: Layer[] = [];
  let inputs = history * system.fields.length;
  const add = (outputs: number, kernel: number, more: Partial<Layer> = {}) => {
    const norm = layers.length > 0;
    layers.push({ inputs, outputs, kernel, stride: 1, norm, upsample: false, append: false, ...more });
    inputs = more.append ? inputs + outputs : outputs;
  };
  encoder.forEach(({ channels, kernel }, i) =>
    add(channels, kernel, { stride: i === encoder.length - 1 ? 2 : 1 })
  );
  for (let i = 0; i < denseLayers; i++) add(GROWTH, 3, { append: true });
  add(inputs >> 1, 1);
  add(inputs >> 1, 3, { upsample: true });
  add(system.fields.length, 5);
  return layers;
}

/** Every tensor of a network, with `log_beta` last. */
export function tensorsOf(system: System): TensorSpec[] {
  const tensors = layersOf(system).flatMap(({ inputs, outputs, kernel, norm }, i) => [
    { name: `${i}.kernel`, shape: [outputs, inputs, ...Array(system.dims).fill(kernel)], learnable: true },
    ...(norm ? ["scale", "shift", "mean", "var"] : []).map((part) => ({
      name: `${i}.${part}`,
      shape: [inputs],
      learnable: part === "scale" || part === "shift",
    })),
  ]);
  return [...tensors, { name: "log_beta", shape: [1], learnable: true }];
}

export function parameterCount(system: System): number {
  return sum(tensorsOf(system).filter((tensor) => tensor.learnable).map((tensor) => product(tensor.shape)));
}

/** The convolutions' multiplies and adds in one step of one case, counted as written, with no shortcut. */
export function forwardFlops(system: System): number {
  let points = system.points;
  return sum(
    layersOf(system).map((layer) => {
      points = points * (layer.upsample ? 2 : 1) / layer.stride;
      return 2 * layer.inputs * layer.outputs * (layer.kernel * points) ** system.dims;
    }),
  );
}

/** PyTorch's default initialisation, and ln β = 0. */
export function initialWeights(system: System, random: Random): Weights {
  return Object.fromEntries(
    tensorsOf(system).map(({ name, shape }) => {
      const values = new Float32Array(product(shape));
      const bound = product(shape.slice(1)) ** -0.5;
      if (name.endsWith(".kernel")) return [name, values.map(() => random.uniform(-bound, bound))];
      return [name, values.fill(/\.(scale|var)$/.test(name) ? 1 : 0)];
    }),
  );
}
