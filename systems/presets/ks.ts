import type { Presets } from "./presets.ts";

export const ksPresets: Presets = {
  denseed: { history: 2, encoder: [{ channels: 32, kernel: 7 }], denseLayers: 4 },
  tuned: {
    discretisation: "central12-flux",
    longWaves: { reach: 3, gain: 30 },
    updates: { quick: 32_000, full: 200_000 },
    batch: 16,
    unroll: 2,
    rate: 1e-2,
    scale: 0.1,
    pool: 512,
    horizon: 300,
    swagRate: 1e-4,
  },
  paper: {
    discretisation: "central4-flux",
    states: 2560,
    batch: 256,
    epochs: 100,
    rateDecay: 0.995,
    horizon: { first: 10, last: 1000, epochs: 100, least: 4 },
    unroll: [2, 2],
    skipsLead: true,
    dtRamp: { divisor: 1000, epochs: 25 },
    swag: { rate: 1e-10, betaRate: 1e-6, snapshots: 100, rank: 10 },
  },
  quoted: {
    steps: 5000,
    timings: [
      { kind: "solver", label: "ETDRK4", hardware: "CPU", seconds: 0.185 },
      { kind: "network", label: "AR-DenseED", hardware: "CPU", seconds: 17.042 },
      { kind: "network", label: "AR-DenseED", hardware: "GTX 1080 Ti", seconds: 12.225 },
    ],
    trainingHours: 1.5,
  },
  timedBatches: { small: 32, large: 256 },
};
