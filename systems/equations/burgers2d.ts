import type { SystemDefinition } from "../definition.ts";
import { burgersState } from "./random_waves.ts";

export const burgers2d: SystemDefinition = {
  name: "burgers2d",
  title: "2D Burgers",
  formula: "u_t + u·∇u = ν Δu",
  parameters: { length: 1, points: 64, dt: 0.005, nu: 0.005 },
  equation: ({ nu }) => ({
    u: [[-1, "u", "u_x"], [-1, "v", "u_y"], [nu, "u_xx"], [nu, "u_yy"]],
    v: [[-1, "u", "v_x"], [-1, "v", "v_y"], [nu, "v_xx"], [nu, "v_yy"]],
  }),
  amplitude: 3,
  trainSteps: 100,
  testSteps: 200,
  trainingState: (random, { points }) => burgersState(random, 2, points),
  truth: ({ nu, dt }) => ({ scheme: "rk4", spacing: nu / 0.955, dt: dt / 4 }),
  network: {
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
};
