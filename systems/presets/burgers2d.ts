import type { Presets } from "./presets.ts";

export const burgers2dPresets: Presets = {
  denseed: {
    history: 3,
    encoder: [{ channels: 96, kernel: 5 }, { channels: 48, kernel: 3 }],
    denseLayers: 4,
  },
  tuned: {
    discretisation: "central4-skew",
    longWaves: { reach: 8, gain: 30 },
    updates: { quick: 8000, full: 50_000 },
    batch: 2,
    unroll: 1,
    rate: 6e-3,
    scale: 0.3,
    pool: 64,
    horizon: 100,
    swagRate: 6e-5,
  },
  paper: {
    discretisation: "sobel-flux",
    states: 5120,
    batch: 128,
    epochs: 100,
    rateDecay: 0.995,
    horizon: { first: 10, last: 100, epochs: 75 },
    unroll: [2, 4],
    skipsLead: false,
    dtRamp: { divisor: 10, epochs: 25 },
    swag: { rate: 3e-8, betaRate: 3e-5, snapshots: 90, rank: 30 },
  },
  quoted: {
    steps: 200,
    timings: [
      { kind: "solver", label: "FEM, 128 points", hardware: "CPU", seconds: 2955.38 },
      { kind: "solver", label: "FEM, 64 points", hardware: "CPU", seconds: 418.83 },
      { kind: "solver", label: "FEM, 32 points", hardware: "CPU", seconds: 133.65 },
      { kind: "network", label: "AR-DenseED", hardware: "CPU", seconds: 4.691 },
      { kind: "network", label: "AR-DenseED", hardware: "GTX 1080 Ti", seconds: 0.841 },
    ],
    trainingHours: 9,
  },
  timedBatches: { small: 8, large: 32 },
};
