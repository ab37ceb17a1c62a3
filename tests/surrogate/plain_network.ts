// A second opinion on the operations: each formula in plain float64 loops. A value is `[case][channel]` of grids.
import { range, sum } from "../../runtime/support/arrays.ts";
import { fourierTransform } from "../../systems/fourier.ts";
import { PLAIN_LIST_OPERATIONS } from "./plain_modes.ts";

const mean = (values) => sum(values) / values.length;

function normRelu(x, tensor, batchStatistics) {
  const statistics = x[0].map((_, c) => {
    if (!batchStatistics) return [tensor("mean")[c], tensor("var")[c]];
    const all = x.flatMap((channels) => channels[c]), centre = mean(all);
    return [centre, mean(all.map((value) => (value - centre) ** 2))];
  });
  return x.map((channels) =>
    channels.map((grid, c) => {
      const [centre, variance] = statistics[c], slope = tensor("scale")[c] / Math.sqrt(variance + 1e-5);
      return grid.map((value) => Math.max(0, slope * (value - centre) + tensor("shift")[c]));
    })
  );
}

function convolve(inputs, weights, { channels, kernel, stride = 1, upsample }, { dims, aspect }) {
  const repeat = upsample ? 2 : 1, { rows, points } = sidesOf(inputs[0], dims, aspect);
  const width = points * repeat / stride,
    height = dims === 1 ? 1 : rows * repeat / stride,
    tapRows = dims === 1 ? 1 : kernel;
  const source = (point, tap, side) =>
    Math.floor((stride * point + tap - (kernel - 1) / 2 + side * repeat) % (side * repeat) / repeat);
  return range(channels).map((o) =>
    range(height * width).map((p) => {
      let total = 0, weight = o * inputs.length * tapRows * kernel;
      for (const grid of inputs) {
        for (let ty = 0; ty < tapRows; ty++) {
          const row = dims === 1 ? 0 : source(Math.floor(p / width), ty, rows) * points;
          for (let tx = 0; tx < kernel; tx++) {
            total += weights[weight++] * grid[row + source(p % width, tx, points)];
          }
        }
      }
      return total;
    })
  );
}

function convolveTransposed(inputs, weights, { channels, kernel }, { dims, aspect }) {
  const { rows, points } = sidesOf(inputs[0], dims, aspect);
  const [height, tapRows] = dims === 1 ? [1, 1] : [2 * rows, kernel];
  const target = (point, tap, side) => (2 * point + tap - (kernel - 1) / 2 + 4 * side) % side;
  let next = 0;
  return range(channels).map(() => {
    const output = Array(height * 2 * points).fill(0);
    for (const grid of inputs) {
      for (let ty = 0; ty < tapRows; ty++) {
        for (let tx = 0; tx < kernel; tx++) {
          const weight = weights[next++];
          grid.forEach((value, p) => {
            const row = target(Math.floor(p / points), ty, height);
            output[row * 2 * points + target(p % points, tx, 2 * points)] += weight * value;
          });
        }
      }
    }
    return output;
  });
}

export const PLAIN_ACTIVATIONS = {
  none: (x) => x,
  relu: (x) => Math.max(0, x),
  gelu: (x) => x / 2 * (1 + Math.tanh(Math.sqrt(2 / Math.PI) * (x + 0.044715 * x ** 3))),
};

function sidesOf({ length }, dims, aspect) {
  const points = dims === 1 ? length : Math.round(Math.sqrt(length / aspect));
  return { points, rows: length / points };
}

function multiplyModes(grid, symbol, { dims, aspect }) {
  const { rows, points } = sidesOf(grid, dims, aspect),
    real = Float64Array.from(grid),
    imaginary = new Float64Array(grid.length);
  fourierTransform(real, imaginary, [rows, points]);
  for (const part of [real, imaginary]) symbol.forEach((factor, mode) => part[mode] *= factor);
  fourierTransform(real, imaginary, [rows, points], true);
  return [...real];
}

const PLAIN_OPERATIONS = {
  ...PLAIN_LIST_OPERATIONS,
  fixed: ({ values }, [window]) => window.map(() => [[...values]]),
  multiplier: ({ channel, values }, [x], grid) =>
    x.map((channels) => [multiplyModes(channels[channel], values, grid)]),
  add: (_, inputs) =>
    inputs[0].map((channels, n) =>
      channels.map((grid, c) => grid.map((_, i) => sum(inputs.map((x) => x[n][c][i]))))
    ),
  join: (_, inputs) => inputs[0].map((_, n) => inputs.flatMap((x) => x[n])),
  increment: ({ scale, centred }, [x, window]) =>
    x.map((channels, n) =>
      channels.map((grid, c) => {
        const old = window[n].at(c - channels.length), offset = centred ? mean(grid) : 0;
        return grid.map((value, i) => old[i] + scale * (value - offset));
      })
    ),
  convolution: (node, [x, added], { tensor, batchStatistics, ...grid }) =>
    (node.norm ? normRelu(x, tensor, batchStatistics) : x).map((channels, n) =>
      (node.transposed ? convolveTransposed : convolve)(channels, tensor("kernel"), node, grid).map(
        (sums, c) => {
          const bias = node.bias ? tensor("bias")[c] : 0, f = PLAIN_ACTIVATIONS[node.activation ?? "none"];
          return sums.map((total, i) => f(total + bias + (added ? added[n][c][i] : 0)));
        },
      )
    ),
  activation: ({ kind }, [x]) =>
    x.map((channels) => channels.map((grid) => grid.map(PLAIN_ACTIVATIONS[kind]))),
  groupNorm: ({ activation = "none" }, [x], { tensor }) =>
    x.map((channels) => {
      const centre = mean(channels.flat());
      const deviation = Math.sqrt(mean(channels.flat().map((value) => (value - centre) ** 2)) + 1e-5);
      return channels.map((grid, c) =>
        grid.map((value) =>
          PLAIN_ACTIVATIONS[activation](
            tensor("scale")[c] * (value - centre) / deviation + tensor("shift")[c],
          )
        )
      );
    }),
};

/** The states after each step, as `[case, step, field, (y,) x]`, from flat windows. */
export function plainRollout(
  { nodes, dims, points, pointsY = points, fields },
  weights,
  windows,
  steps,
  batchStatistics,
) {
  const size = dims === 1 ? points : points * pointsY, states = [];
  let window = windows.map((flat) =>
    range(flat.length / size).map((c) => [...flat.subarray(c * size, (c + 1) * size)])
  );
  for (let step = 0; step < steps; step++) {
    const values = { window };
    for (const node of nodes) {
      const context = {
        tensor: (part) => weights[`${node.name}.${part}`],
        dims,
        aspect: pointsY / points,
        batchStatistics,
      };
      values[node.name] = PLAIN_OPERATIONS[node.op](node, node.inputs.map((name) => values[name]), context);
    }
    const next = values[nodes.at(-1).name];
    states.push(next);
    window = window.map((channels, n) => [...channels.slice(fields), ...next[n]]);
  }
  return windows.flatMap((_, n) => states.flatMap((state) => state[n].flat()));
}
