// One training run on each side. Both get the same trajectories, and are scored by the same function.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readSafetensors, type Safetensors } from "../../../runtime/formats/safetensors.ts";
import { bytesOf, range } from "../../../runtime/support/arrays.ts";
import { secondsSince } from "../../../runtime/support/clock.ts";
import { digest } from "../../../runtime/support/digest.ts";
import { messageOf, RunError } from "../../../runtime/support/errors.ts";
import { cpuEngine } from "../../../surrogate/engines/cpu/cpu_engine.ts";
import { stepOf } from "../../../surrogate/model.ts";
import { buildNetwork } from "../../../surrogate/networks/catalogue.ts";
import { parameterCount } from "../../../surrogate/networks/network.ts";
import { recipeFor } from "../../../surrogate/training/recipe.ts";
import { train } from "../../../surrogate/training/train.ts";
import type { TrainingData } from "../../../surrogate/training/training_data.ts";
import { BURGERS, framesOf, geometricMean, nrmseOf, TEST_STEPS, type Trajectories } from "./task.ts";

const SCRIPT = fileURLToPath(new URL("apebench_side.py", import.meta.url));
/** APEBench scores in float32. */
const SCORE_TOLERANCE = 1e-3;

export interface Setup {
  python: string;
  threads: number;
  /** In place of every recipe's own number. */
  updates?: number;
}

export interface Data {
  train: Trajectories;
  test: Trajectories;
}

export interface Outcome {
  nrmse: number;
  /** For compiling and training. */
  seconds: number;
  parameters: number;
}

async function callApebench({ python, threads }: Setup, args: string[]): Promise<Safetensors> {
  const folder = await Deno.makeTempDir({ prefix: "fairstep-apebench-" });
  const out = join(folder, "answer.safetensors");
  try {
    const { success, stderr } = await new Deno.Command(python, {
      args: [SCRIPT, out, `--threads=${threads}`, `--steps=${TEST_STEPS}`, ...args],
      env: { JAX_PLATFORMS: "cpu", PYTHONDONTWRITEBYTECODE: "1" },
    }).output();
    if (!success) throw new Error(new TextDecoder().decode(stderr).trim().split("\n").pop());
    return await readSafetensors(out);
  } catch (error) {
    throw new RunError(
      `Cannot run APEBench in ${python}: ${messageOf(error)}. ` +
        "Check that it has the packages in tools/peers/apebench/requirements.txt",
    );
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

export async function apebenchData(setup: Setup): Promise<{ data: Data; versions: Record<string, string> }> {
  const { tensors: { train, test }, metadata } = await callApebench(setup, []);
  return { data: { train, test }, versions: metadata };
}

export async function trainInApebench(
  setup: Setup,
  data: Data,
  network: string,
  seed: number,
): Promise<Outcome> {
  const updates = setup.updates ? [`--updates=${setup.updates}`] : [];
  const { tensors, metadata } = await callApebench(setup, [
    `--network=${network}`,
    `--seed=${seed}`,
    ...updates,
  ]);
  const nrmse = nrmseOf(tensors.prediction.data, data.test);
  const itsOwn = geometricMean(tensors.nrmse.data);
  if (Math.abs(nrmse - itsOwn) > SCORE_TOLERANCE * itsOwn) {
    throw new RunError(
      `Cannot compare with APEBench: it gives its ${network} an nRMSE of ${itsOwn}, and we give it ${nrmse}. ` +
        "The two are not the same score",
    );
  }
  return { nrmse, seconds: Number(metadata.seconds), parameters: Number(metadata.parameters) };
}

export async function trainHere(
  { threads, updates }: Setup,
  data: Data,
  name: string,
  seed: number,
  recipeName: "apebench" | "tuned",
): Promise<Outcome> {
  const engine = cpuEngine({ engine: "native", threads });
  const network = buildNetwork(BURGERS, name);
  const examples = trainingDataOf(data.train);
  const recipe = recipeFor(BURGERS, "quick", { name: recipeName, given: examples.record, network, updates });
  const start = performance.now();
  const model = await train(BURGERS, recipe, engine, { seed, network, data: examples });
  const seconds = secondsSince(start);

  const [cases] = data.test.shape;
  const rollout = await engine.openRollout(stepOf(model, BURGERS), [model.weights], {
    cases,
    frames: TEST_STEPS,
  });
  try {
    await rollout.start(Float32Array.from(range(cases).flatMap((i) => [...framesOf(data.test, i, 0)])));
    return {
      nrmse: nrmseOf(await rollout.advance(TEST_STEPS), data.test),
      seconds,
      // Our count includes ln β, which belongs to the posterior and takes no part in a step.
      parameters: parameterCount(network) - 1,
    };
  } finally {
    rollout.close();
  }
}

function trainingDataOf({ shape, data }: Trajectories): TrainingData {
  const trajectories = { shape, data: Float32Array.from(data) };
  const [cases, frames] = shape;
  const fingerprint = digest(bytesOf(data));
  return {
    record: { origin: "user", source: "APEBench", cases, steps: frames - 1, seconds: null, fingerprint },
    read: (caseIndex, first, count) => framesOf(trajectories, caseIndex, first, count) as Float32Array,
  };
}
