// The operations on lists and Fourier modes, as plain float64 sums over every point and mode. A list is `[number][1]`.
import { range, sum } from "../../runtime/support/arrays.ts";

const wavesOf = ({ modes, modesY }) =>
  range(modesY).flatMap((j) => range(modes).map((kx) => ({ kx, ky: j < modesY / 2 ? j : j - modesY })));

const angleOf = ({ kx, ky }, i, points, rows) =>
  2 * Math.PI * (kx * (i % points) / points + ky * Math.floor(i / points) / rows);

const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];

/** From `[channel][part][mode]` to `[channel][mode]` of pairs, and back. */
function complexOf(numbers, count) {
  return range(numbers.length / (2 * count)).map((c) =>
    range(count).map((m) => [numbers[2 * c * count + m], numbers[(2 * c + 1) * count + m]])
  );
}

const listOf = (channels) =>
  channels.flatMap((modes) => [0, 1].flatMap((part) => modes.map((c) => [c[part]])));

export const PLAIN_LIST_OPERATIONS = {
  dense: ({ channels, gain }, [x], { tensor }) =>
    x.map((list) =>
      range(channels).map((o) => [
        gain *
        (tensor("bias")[o] + sum(list.map(([value], i) => tensor("kernel")[o * list.length + i] * value))),
      ])
    ),

  toModes: (node, [x], { dims, aspect }) =>
    x.map((channels) =>
      listOf(channels.map((grid) => {
        const points = dims === 1 ? grid.length : Math.round(Math.sqrt(grid.length / aspect));
        const { stride = 1 } = node;
        const read = range(grid.length).filter((i) =>
          i % stride === 0 && Math.floor(i / points) % stride === 0
        );
        return wavesOf(node).map((wave) =>
          [Math.cos, Math.sin].map((part) =>
            sum(read.map((i) => grid[i] * part(-angleOf(wave, i, points, grid.length / points)))) /
            read.length
          )
        );
      }))
    ),

  fromModes: (node, [x]) => {
    const waves = wavesOf(node);
    return x.map((list) =>
      complexOf(list.flat(), waves.length).map((modes) =>
        range(node.points * node.rows).map((i) =>
          sum(waves.map((wave, m) => {
            const angle = angleOf(wave, i, node.points, node.rows);
            return (wave.kx === 0 ? 1 : 2) * times(modes[m], [Math.cos(angle), Math.sin(angle)])[0];
          }))
        )
      )
    );
  },

  spectralMix: (node, [x], { tensor }) => {
    const count = node.modes * node.modesY;
    const kernel = complexOf(tensor("kernel"), count);
    return x.map((list) => {
      const inputs = complexOf(list.flat(), count);
      return listOf(
        range(node.channels).map((o) =>
          range(count).map((m) => {
            const terms = inputs.map((modes, i) => times(kernel[o * inputs.length + i][m], modes[m]));
            return [0, 1].map((part) => sum(terms.map((term) => term[part])));
          })
        ),
      );
    });
  },

  frame: (node, [x, reference]) =>
    x.map((list, n) => {
      const r = reference[n].flat();
      const phase = { x: 0, y: 0 };
      for (const { axis, real, imaginary } of node.anchors) {
        phase[axis] += node.sign * Math.atan2(r[imaginary], r[real]);
      }
      for (const { axis, mean, turns } of node.carriers) phase[axis] += 2 * Math.PI * turns * r[mean];
      const angles = wavesOf(node).map(({ kx, ky }) => kx * phase.x + ky * phase.y);
      const turned = complexOf(list.flat(), angles.length).map((modes) =>
        modes.map((c, m) => times(c, [Math.cos(angles[m]), Math.sin(angles[m])]))
      );
      for (const { channel, mean } of node.carriers) turned[channel][0][0] += node.sign * r[mean];
      return listOf(turned);
    }),
};
