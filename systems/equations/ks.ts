import { range, sum } from "../../runtime/support/arrays.ts";
import type { Random } from "../../runtime/support/random.ts";
import type { SystemDefinition } from "../definition.ts";
import type { Parameters } from "../system.ts";

function zeroMean(values: number[]): number[] {
  const mean = sum(values) / values.length;
  return values.map((value) => value - mean);
}

/** The paper's series around the most unstable mode, made zero-mean, with a small sine to break its symmetry. */
function trainingState(random: Random, { length, points }: Parameters): number[] {
  const unstable = length / (2 * Math.PI);
  const mode = Math.max(1, Math.round(random.normal(Math.round(unstable / Math.SQRT2), 0.5)));
  const offset = random.uniform(0, 2 * Math.PI);
  const amplitude = random.normal(2.5, 0.5);
  const weights = [1, random.normal(0, 2), 1];
  const angles = range(points).map((i) => 2 * Math.PI * i / points);
  const series = zeroMean(
    angles.map((angle) =>
      sum(weights.map((weight, n) => weight / (n + 1) * Math.sin((n + 1) * mode * angle + offset)))
    ),
  );
  // On a very coarse grid the series can alias to a constant.
  const span = Math.max(...series) - Math.min(...series) || 1;
  const ripple = random.normal(0, 0.3);
  const rippleMode = 1 + random.below(Math.round(unstable));
  const ripplePhase = random.uniform(0, 2 * Math.PI);
  return series.map((w, i) =>
    2 * amplitude * w / span + ripple * Math.sin(rippleMode * angles[i] + ripplePhase)
  );
}

export const ks: SystemDefinition = {
  name: "ks",
  title: "Kuramoto-Sivashinsky",
  formula: "u_t + u u_x + u_xx + u_xxxx = 0",
  parameters: { length: 22 * Math.PI, points: 96, dt: 0.1 },
  equation: () => ({ u: [[-1, "u", "u_x"], [-1, "u_xx"], [-1, "u_xxxx"]] }),
  chaotic: true,
  amplitude: 4,
  trainSteps: 1000,
  testSteps: 1000,
  stabilitySteps: 5000,
  trainingState,
  testSeed: (random, { points }) => zeroMean(range(points).map(() => random.normal())),
  spinUpSteps: 1500,
  truth: () => ({ scheme: "etdrk4", spacing: 0.361, dt: 0.01, tolerance: 1e-4 }),
};
