// A pointwise linear model in any shape. linear.py is the same model, and shapes_test.ts says what it is.

export function build(options, { points, pointsY }) {
  const { grid: place = "none", input_frames: history = 1, output_frames: frames = 1 } = options;
  const groupsOf = (text) => text.replace("channel", "time*field").split(",").map((axis) => axis.split("*"));
  const axes = groupsOf(options.axes);

  /** The index of a value, or with `isGrid` of a coordinate among `extra` further channels. */
  function indexOf(groups, at, times, extra = 0, isGrid = false) {
    const sizes = { case: 1, time: times, field: 2, y: pointsY, x: points };
    return groups.reduce((index, names) => {
      const size = names.reduce((total, name) => total * sizes[name], 1);
      const within = names.reduce((total, name) => total * sizes[name] + at[name], 0);
      if (!names.includes("field")) return index * size + within;
      const channel = isGrid
        ? at.field + (place === "last" ? size : 0)
        : within + (place === "first" ? extra : 0);
      return index * (size + extra) + channel;
    }, 0);
  }

  return {
    fairstep: options,
    step(given, cases, grid) {
      const extra = place === "first" || place === "last" ? 2 : 0;
      const output = new Float64Array(cases * frames * 2 * (points * pointsY));
      for (let i = 0; i < output.length; i++) {
        const [x, y] = [i % points, Math.floor(i / points) % pointsY];
        const state = Math.floor(i / (points * pointsY));
        const at = {
          x,
          y,
          field: state % 2,
          time: (state >> 1) % frames,
          case: Math.floor((state >> 1) / frames),
        };
        const value = (time, field) => given[indexOf(axes, { ...at, time, field }, history, extra)];
        const coordinate = place === "none"
          ? 0
          : place === "input"
          ? grid[indexOf(groupsOf(options.grid_axes), { ...at, time: 0 }, 1)]
          : given[indexOf(axes, { ...at, time: 0 }, history, extra, true)];
        const mixed = 0.5 * value(history - 1, 1 - at.field) + 0.25 * value(0, at.field) + 0.125 * coordinate;
        output[indexOf(groupsOf(options.output_axes ?? options.axes), at, frames)] = mixed / (1 + at.time);
      }
      given.fill(NaN);
      return output;
    },
  };
}
