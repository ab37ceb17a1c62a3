import { range } from "../../runtime/support/arrays.ts";
import type { Random } from "../../runtime/support/random.ts";
import type { SettledParameters, SystemDefinition } from "../definition.ts";

const BLOBS = 4;

/** Gaussian blobs of v at random places, each of which has used up some of u. */
function blobs(random: Random, { points, pointsY }: SettledParameters): number[] {
  const centres = range(BLOBS).map(() => ({
    x: random.uniform(0, 1),
    y: random.uniform(0, 1),
    width: random.uniform(0.04, 0.08),
  }));
  // A periodic stand-in for the distance, which keeps a blob smooth where the domain wraps.
  const gap = (a: number, b: number): number => Math.sin(Math.PI * (a - b)) / Math.PI;
  const cover = range(pointsY * points).map((i) => {
    const [atX, atY] = [i % points / points, Math.floor(i / points) / pointsY];
    const uncovered = centres.map(({ x, y, width }) =>
      1 - Math.exp(-(gap(atX, x) ** 2 + gap(atY, y) ** 2) / (2 * width ** 2))
    );
    return 1 - uncovered.reduce((a, b) => a * b);
  });
  return [...cover.map((share) => 1 - 0.6 * share), ...cover.map((share) => 0.35 * share)];
}

export const grayScott: SystemDefinition = {
  name: "gray-scott",
  title: "Gray-Scott",
  formula: "u_t = Du Δu − u v² + f (1 − u); v_t = Dv Δv + u v² − (f + k) v",
  parameters: { length: 1, points: 64, dt: 10, Du: 2e-5, Dv: 1e-5, f: 0.04, k: 0.06 },
  equation: ({ Du, Dv, f, k }) => ({
    u: [[Du, "u_xx"], [Du, "u_yy"], [-1, "u", "v", "v"], [f], [-f, "u"]],
    v: [[Dv, "v_xx"], [Dv, "v_yy"], [1, "u", "v", "v"], [-(f + k), "v"]],
  }),
  amplitude: 1,
  trainSteps: 50,
  testSteps: 50,
  trainingState: blobs,
  truth: () => ({ tolerance: 3e-4 }),
};
