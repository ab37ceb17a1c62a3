import { maxAbs, product, range } from "../../runtime/support/arrays.ts";
import { residualLoss } from "../../surrogate/losses/residual.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { tensorsOf, type Weights } from "../../surrogate/networks/network.ts";
import { NORM_EPSILON } from "../../surrogate/operations/batch_norm.ts";
import { systemOf } from "../../systems/definition.ts";
import type { Platform } from "./platform.ts";

const POINTS = 32;
const DT = 0.01;

/** A sine drifts and fades under this, and a constant stays. */
const DRIFT = systemOf({
  name: "drift",
  parameters: { length: 2 * Math.PI, points: POINTS, dt: DT },
  equation: () => ({ u: [[-1, "u_x"], [0.5, "u_xx"]] }),
  network: { history: 1, encoder: [{ channels: 4, kernel: 3 }], denseLayers: 1 },
});

const NETWORK = denseed(DRIFT);
const LAST_KERNEL = tensorsOf(NETWORK).findLast(({ name }) => name.endsWith(".kernel"))!;

const wave = (t: number, i: number): number => 2 + Math.exp(-t / 2) * Math.sin(2 * Math.PI * i / POINTS - t);
const FIRST = Float32Array.from(range(POINTS), (i) => wave(0, i));

/** The most that a sound engine's error may be. */
export const KNOWN_ANSWER_TOLERANCE = 1e-4;

/** The largest errors of a solver, a network and a gradient, each on a problem that can be worked by hand. */
export async function knownAnswerErrors(
  platform: Platform,
): Promise<Record<"solver" | "network" | "gradient", number>> {
  return {
    solver: await solverError(platform),
    network: await networkError(platform),
    gradient: await gradientError(platform),
  };
}

async function solverError(platform: Platform): Promise<number> {
  const setting = {
    scheme: "rk4",
    discretisation: "central6-flux",
    points: POINTS,
    dt: DT,
    precision: "float32",
  } as const;
  const frames = 10;
  const rollout = await platform.solver(DRIFT, setting).open({ cases: 1, frames });
  try {
    await rollout.start(FIRST);
    const last = (await rollout.advance(frames)).slice(-POINTS);
    return maxAbs(last.map((value, i) => value - wave(frames * DT, i)));
  } finally {
    rollout.close();
  }
}

/** Each layer copies its first channel, and the last doubles it. So the output is 2u at the even point before. */
function doublingWeights(): Weights {
  return Object.fromEntries(
    tensorsOf(NETWORK).map(({ name, shape }) => {
      const values = new Float32Array(product(shape));
      if (name.endsWith(".kernel")) values[(shape[2] - 1) / 2] = name === LAST_KERNEL.name ? 2 : 1;
      if (name.endsWith(".scale")) values.fill(1);
      if (name.endsWith(".var")) values.fill(1 - NORM_EPSILON);
      return [name, values];
    }),
  );
}

async function networkError({ engine }: Platform): Promise<number> {
  const rollout = await engine.openRollout(NETWORK, [doublingWeights()], { cases: 1, frames: 1 });
  try {
    await rollout.start(FIRST);
    return maxAbs((await rollout.advance(1)).map((value, i) => value - 2 * FIRST[i - i % 2]));
  } finally {
    rollout.close();
  }
}

/** From u = 1, the loss is (Σw − 1)² in the taps w of the last kernel's first channel, and Σw is 2. */
async function gradientError({ engine }: Platform): Promise<number> {
  const slots = Int32Array.of(0);
  const trainer = await engine.openTrainer({
    network: NETWORK,
    weights: doublingWeights(),
    loss: residualLoss(DRIFT, "central2-flux"),
    pool: 1,
    batch: 1,
    unroll: 1,
    optimizer: { kind: "adam", beta1: 0.9, beta2: 0.99 },
  });
  try {
    trainer.restart(slots, [new Float32Array(POINTS).fill(1)]);
    const objective = { kind: "mean-square" } as const;
    trainer.update({
      slots,
      steps: 1,
      batchStatistics: false,
      dt: DT,
      objective,
      rate: 0,
      betaRate: 0,
      clip: 1,
    });
    const taps = (await trainer.gradients())[LAST_KERNEL.name].slice(0, LAST_KERNEL.shape[2]);
    return maxAbs(taps.map((value) => value - 2));
  } finally {
    trainer.close();
  }
}
