// Graphs of the operations on lists and modes, for graphs.ts. Each is the settings of its grid, and what builds it.

/** One FNO block without its activation. The grid's value has two readers, so their gradients add up. */
const spectralBlock = (modes) => (net, window) => {
  const { points, rows } = window;
  const x = net.convolution(window, 3, 1);
  const direct = net.convolution(x, 1, 1);
  const mixed = net.apply(
    { op: "spectralMix", ...modes, channels: 1 },
    net.apply({ op: "toModes", ...modes }, x),
  );
  net.add(direct, net.apply({ op: "fromModes", ...modes, points, rows }, mixed), net.convolution(x, 1, 1));
};

export const MODE_GRAPHS = {
  "spectral mix in 1D, on tiles": [{ points: 24, history: 1 }, spectralBlock({ modes: 9, modesY: 1 })],

  "spectral mix on a rectangle, on tiles": [
    { dims: 2, points: 4, pointsY: 8, history: 1 },
    spectralBlock({ modes: 2, modesY: 4 }),
  ],

  "resampling of a window of two states to an odd grid, with a fixed field there": [
    { points: 12 },
    (net, window) => {
      const modes = { modes: 3, modesY: 1 };
      const resample = (x, points) =>
        net.apply({ op: "fromModes", ...modes, points, rows: 1 }, net.apply({ op: "toModes", ...modes }, x));
      const coarse = resample(window, 5);
      const fixed = net.apply({ op: "fixed", values: Float32Array.of(1, -2, 0.5, 0, 1) }, coarse);
      resample(net.convolution(net.join(coarse, fixed), 1, 3), 12);
    },
  ],

  "modes of every second point of a rectangle": [
    { dims: 2, points: 8, pointsY: 16, fields: 2, history: 1 },
    (net, window) => {
      const modes = { modes: 2, modesY: 3 };
      const x = net.apply({ op: "toModes", ...modes, stride: 2 }, window);
      const mixed = net.apply({ op: "spectralMix", ...modes, channels: 2 }, x);
      net.apply({ op: "fromModes", ...modes, points: 8, rows: 16 }, mixed);
    },
  ],

  "dense layers in a frame of reference, on a rectangle": [
    { dims: 2, points: 8, pointsY: 4, fields: 2, history: 1 },
    (net, window) => {
      const read = { modes: 2, modesY: 3 };
      const given = { modes: 3, modesY: 3 };
      const anchors = [{ axis: "x", real: 1, imaginary: 7 }, { axis: "y", real: 2, imaginary: 8 }];
      const carriers = (turns) => [
        { axis: "x", channel: 0, mean: 0, turns },
        { axis: "y", channel: 1, mean: 12, turns: -turns / 2 },
      ];
      const state = net.apply({ op: "toModes", ...read }, window);
      let x = net.apply({ op: "frame", ...read, sign: -1, anchors, carriers: carriers(0) }, state, state);
      x = net.apply({ op: "dense", channels: 2, gain: 2 }, x);
      x = net.apply({ op: "dense", channels: 36, gain: 0.1 }, net.join(x, net.activation(x, "gelu")));
      x = net.apply({ op: "frame", ...given, sign: 1, anchors, carriers: carriers(3) }, x, state);
      net.apply({ op: "fromModes", ...given, points: 8, rows: 4 }, x);
    },
  ],
};
