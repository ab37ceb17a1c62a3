import type { SystemDefinition } from "../definition.ts";
import { gaussianField } from "./random_waves.ts";

export const swiftHohenberg: SystemDefinition = {
  name: "swift-hohenberg",
  title: "Swift-Hohenberg",
  formula: "u_t = r u − (1 + Δ)² u + g u² − u³",
  parameters: { length: 10 * Math.PI, points: 48, dt: 0.1, r: 0.7, g: 1 },
  equation: ({ r, g }) => ({
    u: [[r - 1, "u"], [-2, "u_xx"], [-2, "u_yy"], [-1, "u_xxxx"], [-2, "u_xxyy"], [-1, "u_yyyy"], [
      g,
      "u",
      "u",
    ], [-1, "u", "u", "u"]],
  }),
  amplitude: 2,
  trainSteps: 100,
  testSteps: 100,
  // Noise up to about the most unstable wavenumber, which is 1.
  trainingState: (random, grid) =>
    gaussianField(random, grid, (mode) => Math.exp(-((2 * Math.PI * mode / grid.length / 1.2) ** 8)), 0.3),
  truth: () => ({ spacing: 0.5, dt: 0.05, tolerance: 1e-4 }),
};
