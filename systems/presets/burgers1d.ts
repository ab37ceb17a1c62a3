import type { Presets } from "./presets.ts";

export const burgers1dPresets: Presets = {
  denseed: {
    history: 5,
    encoder: [{ channels: 16, kernel: 5 }, { channels: 32, kernel: 3 }, { channels: 64, kernel: 3 }],
    denseLayers: 1,
  },
  tuned: {
    discretisation: "central4-skew",
    longWaves: { reach: 32, gain: 50 },
    updates: { quick: 8000, full: 40_000 },
    batch: 8,
    unroll: 1,
    rate: 1.5e-2,
    scale: 0.3,
    pool: 64,
    horizon: 200,
    swagRate: 5e-5,
  },
  paper: {
    discretisation: "central2-advective",
    states: 2560,
    batch: 256,
    epochs: 100,
    rateDecay: 0.99,
    horizon: { first: 20, last: 200, epochs: 75 },
    unroll: [2, 9],
    skipsLead: false,
    dtRamp: { divisor: 100, epochs: 10 },
    swag: { rate: 4e-8, betaRate: 5e-6, snapshots: 90, rank: 30 },
  },
  paperBaseline: { discretisation: "upwind", dt: 0.0005 },
  quoted: {
    steps: 400,
    timings: [
      { kind: "solver", label: "FEM, Δt 0.0005", hardware: "CPU", seconds: 43.696 },
      { kind: "solver", label: "FEM, Δt 0.001", hardware: "CPU", seconds: 22.645 },
      { kind: "solver", label: "FEM, Δt 0.005", hardware: "CPU", seconds: 7.45 },
      { kind: "solver", label: "RK4 finite differences, Δt 0.0005", hardware: "CPU", seconds: 4.856 },
      { kind: "solver", label: "RK4 finite differences, Δt 0.001", hardware: "CPU", seconds: 2.862 },
      {
        kind: "solver",
        label: "RK4 finite differences, Δt 0.0005",
        hardware: "GTX 1080 Ti",
        seconds: 12.8359,
      },
      { kind: "solver", label: "RK4 finite differences, Δt 0.001", hardware: "GTX 1080 Ti", seconds: 6.264 },
      { kind: "network", label: "AR-DenseED", hardware: "CPU", seconds: 1.286 },
      { kind: "network", label: "AR-DenseED", hardware: "GTX 1080 Ti", seconds: 0.705 },
    ],
  },
  timedBatches: { small: 16, large: 256 },
};
