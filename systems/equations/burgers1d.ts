import type { SystemDefinition } from "../definition.ts";
import { burgersState } from "./random_waves.ts";

export const burgers1d: SystemDefinition = {
  name: "burgers1d",
  title: "1D Burgers",
  formula: "u_t + u u_x = ν u_xx",
  parameters: { length: 1, points: 512, dt: 0.005, nu: 0.0025 },
  equation: ({ nu }) => ({ u: [[-1, "u", "u_x"], [nu, "u_xx"]] }),
  amplitude: 3,
  trainSteps: 200,
  testSteps: 400,
  trainingState: (random, { points }) => burgersState(random, { dims: 1, points }),
  // A shock's width goes with ν.
  truth: ({ nu, dt }) => ({ scheme: "rk4", spacing: nu / 2.55, dt: dt / 4, tolerance: 1e-4 }),
};
