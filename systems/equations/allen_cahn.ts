import type { SystemDefinition } from "../definition.ts";
import { randomWaves } from "./random_waves.ts";

/** With the coefficients of Raissi, Perdikaris and Karniadakis (2019), to t = 1. */
export const allenCahn: SystemDefinition = {
  name: "allen-cahn",
  title: "Allen-Cahn",
  formula: "u_t = ν u_xx + rate (u − u³)",
  parameters: { length: 2, points: 512, dt: 0.01, nu: 1e-4, rate: 5 },
  equation: ({ nu, rate }) => ({ u: [[nu, "u_xx"], [rate, "u"], [-rate, "u", "u", "u"]] }),
  amplitude: 1,
  trainSteps: 100,
  testSteps: 100,
  trainingState: (random, { points }) => randomWaves(random, { dims: 1, points }, 4, 1),
  // A front's width goes with √ν.
  truth: ({ nu }) => ({ spacing: 0.196 * Math.sqrt(nu), dt: 0.01, tolerance: 1e-5 }),
};
