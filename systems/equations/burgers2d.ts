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
  trainingState: (random, { points, pointsY }) => burgersState(random, { dims: 2, points, pointsY }),
  truth: ({ nu, dt }) => ({ scheme: "rk4", spacing: nu / 0.955, dt: dt / 4, tolerance: 5e-3 }),
};
