// The Navier-Stokes problem of the FNO paper (Li and others, 2021): the unit square, a diagonal forcing and no drag.
// Run it with `fairstep all --system examples/navier_stokes.ts`, and add `--nu 1e-4` for the paper's next viscosity.
import type { SystemDefinition } from "../mod.ts";

const TAU = 2 * Math.PI;

export default {
  name: "navier-stokes",
  parameters: { length: 1, points: 64, dt: 0.1, nu: 1e-3, forcing: 0.1 },
  // Δψ = −ω, and the velocity is (ψ_y, −ψ_x).
  derived: () => ({ psi: { from: "w", symbol: (kx, ky) => 1 / (kx ** 2 + ky ** 2) } }),
  fixed: () => ({ f: (x, y) => Math.sin(TAU * (x + y)) + Math.cos(TAU * (x + y)) }),
  equation: ({ nu, forcing }) => ({
    w: [[-1, "psi_y", "w_x"], [1, "psi_x", "w_y"], [nu, "w_xx"], [nu, "w_yy"], [forcing, "f"]],
  }),
  vorticity: "w",
  amplitude: 2,
  testSteps: 500,
  // The paper's Gaussian field, with the covariance 7^(3/2) (−Δ + 49)^(−5/2), up to mode 12.
  trainingState(random, { points, pointsY }) {
    const w = new Float64Array(pointsY * points);
    for (let ky = 0; ky <= 12; ky++) {
      for (let kx = ky === 0 ? 1 : -12; kx <= 12; kx++) {
        const size = Math.SQRT2 * 7 ** 1.5 * (TAU ** 2 * (kx ** 2 + ky ** 2) + 49) ** -1.25;
        const amplitude = size * Math.hypot(random.normal(), random.normal());
        const phase = random.uniform(0, TAU);
        w.forEach((_, i) =>
          w[i] += amplitude *
            Math.cos(TAU * (kx * (i % points) / points + ky * Math.floor(i / points) / pointsY) + phase)
        );
      }
    }
    return w;
  },
} satisfies SystemDefinition;
