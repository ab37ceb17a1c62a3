// `fno` and `mlp` on an engine, against PyTorch and against the symmetries themselves.
import { maxAbs, range, splitEvenly } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { dataLoss } from "../../surrogate/losses/data.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";
import { weightsOf } from "./graphs.ts";

/** As in tests/reference/make_golden_fourier.py, with how often the three cases are repeated in the batch. */
const GOLDEN = {
  fno1d: ["burgers1d", 32, "fno:width=5,blocks=2,modes=6", 11],
  fno2d: ["burgers2d", 12, "fno:width=3,blocks=2,modes=2", 1],
  mlp1d: ["burgers1d", 32, "mlp:width=11,layers=2,modes=9,inputs=4", 1],
  mlp2d: ["burgers2d", 12, "mlp:width=6,layers=1,modes=3", 1],
  coarse2d: ["burgers2d", 12, "fno:width=3,blocks=1,modes=2,grid=8,symmetries=1", 11],
};
const STEPS = 2;

async function rollOut(engine, network, weights, initial, cases, frames) {
  const rollout = await engine.openRollout(network, [weights], { cases, frames });
  await rollout.start(initial);
  const output = (await rollout.advance(frames)).slice();
  rollout.close();
  return output;
}

export function fourierSuite(test) {
  for (const [name, [systemName, points, text, repeats]] of Object.entries(GOLDEN)) {
    test(`${text} on ${systemName} matches PyTorch's outputs and gradients`, async (engine) => {
      const stored = await readNpz(projectPath("tests/golden/fourier-networks.npz"));
      const under = (prefix) =>
        Object.entries(stored).filter(([key]) => key.startsWith(`${name}/${prefix}`)).map((
          [key, { data }],
        ) => [key.slice(name.length + 1 + prefix.length), Float32Array.from(data)]);
      const repeated = (key) =>
        Float32Array.from(range(repeats).flatMap(() => [...stored[`${name}/${key}`].data]));
      const network = buildNetwork(builtInSystem(systemName, { points, dt: 0.7 }), text);
      const weights = { ...Object.fromEntries(under("weight.")), log_beta: Float32Array.of(0) };
      const [window, targets, output] = ["window", "targets", "output"].map(repeated);
      const batch = 3 * repeats;

      const frames = await rollOut(engine, network, weights, window, batch, STEPS);
      assertAtMost(maxDifference(frames, output), 2e-5 * maxAbs(output));

      const optimizer = { kind: "adam", beta1: 0.9, beta2: 0.99 };
      const slots = Int32Array.from(range(batch));
      const spec = { network, weights, loss: dataLoss, optimizer, pool: batch, batch, unroll: STEPS };
      const trainer = await engine.openTrainer(spec);
      trainer.restart(slots, splitEvenly(window, batch));
      const still = { rate: 0, betaRate: 0, clip: Infinity, batchStatistics: false };
      trainer.update({ ...still, slots, steps: STEPS, dt: 1, targets, objective: { kind: "mean-square" } });
      assertNear((await trainer.takeLosses()).objective / repeated("loss")[0], 1, 1e-5, "loss");
      const gradients = await trainer.gradients();
      trainer.close();
      for (const [tensor, expected] of under("grad.")) {
        assertAtMost(maxDifference(gradients[tensor], expected), 1e-3 * maxAbs(expected), tensor);
      }
    });
  }

  test("an untrained mlp follows a shift and an added mean flow as its equation does", async (engine) => {
    const [points, length, dt, speed] = [64, 2, 0.25, 1.5];
    const system = systemOf({
      name: "carried",
      parameters: { length, points, dt },
      equation: () => ({ u: [[-speed, "u", "u_x"], [0.01, "u_xx"]] }),
      testSteps: 1,
    });
    const network = buildNetwork(system, "mlp:width=8,layers=1,modes=12");
    const shifted = (u, by) => range(points).map((x) => u[(x - by + points) % points]);
    const u = [...system.trainingState(new Random(0))];
    // In one step, this flow carries the solution 7 points along.
    const flow = 7 * length / points / (speed * dt);
    const initial = [u, shifted(u, 5), u.map((value) => value + flow), u.map(() => 0)];
    const output = await rollOut(
      engine,
      network,
      weightsOf(network),
      Float64Array.from(initial.flat()),
      4,
      1,
    );
    const [plain, afterShift, afterFlow, atRest] = splitEvenly(output, 4);
    assertAtMost(maxDifference(afterShift, shifted(plain, 5)), 1e-4 * maxAbs(plain));
    assertAtMost(
      maxDifference(afterFlow, shifted(plain, 7).map((value) => value + flow)),
      1e-4 * maxAbs(plain),
    );
    assertAtMost(maxAbs(atRest), 10, "the answer to a state that has no phase");
  });
}
