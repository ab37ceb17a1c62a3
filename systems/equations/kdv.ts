import type { SystemDefinition } from "../definition.ts";

export const kdv: SystemDefinition = {
  name: "kdv",
  title: "Korteweg-de Vries",
  formula: "u_t + 6 u u_x + u_xxx = 0",
  parameters: { length: 32, points: 128, dt: 0.02 },
  equation: () => ({ u: [[-6, "u", "u_x"], [-1, "u_xxx"]] }),
  amplitude: 1,
  truth: () => ({ spacing: 1 / 6, dt: 0.005, tolerance: 1e-6 }),
};
