import type { SystemDefinition } from "../definition.ts";
import { gaussianField } from "./random_waves.ts";

/** Forced 2D Navier-Stokes in vorticity form, as in APEBench. The velocity is (ψ_y, −ψ_x), and Δψ = −ω. */
export const kolmogorov: SystemDefinition = {
  name: "kolmogorov",
  title: "Kolmogorov flow",
  formula: "ω_t + u·∇ω = ν Δω − drag ω − forcing cos(mode · 2πy/L)",
  parameters: { length: 2 * Math.PI, points: 64, dt: 0.1, nu: 0.01, drag: 0.1, forcing: 4, mode: 4 },
  derived: () => ({ psi: { from: "w", symbol: (kx, ky) => 1 / (kx ** 2 + ky ** 2) } }),
  fixed: ({ mode, lengthY }) => ({ f: (_x, y) => Math.cos(2 * Math.PI * mode * y / lengthY) }),
  equation: ({ nu, drag, forcing }) => ({
    w: [[-1, "psi_y", "w_x"], [1, "psi_x", "w_y"], [nu, "w_xx"], [nu, "w_yy"], [-drag, "w"], [-forcing, "f"]],
  }),
  vorticity: "w",
  chaotic: true,
  amplitude: 16,
  trainSteps: 100,
  testSteps: 200,
  // About the size and the eddies of the developed flow.
  trainingState: (random, grid) => gaussianField(random, grid, (mode) => mode / (1 + (mode / 3) ** 3), 4),
  spinUpSteps: 500,
  // The smallest eddies go with √ν, and the step with the spacing.
  truth: ({ nu, dt }) => ({
    spacing: 0.44 * Math.sqrt(nu),
    dt: Math.min(dt / 4, 0.101 * Math.sqrt(nu)),
    tolerance: 1e-3,
  }),
};
