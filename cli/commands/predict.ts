import type { RolloutPlan } from "../../api/rollout_pieces.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { isExternalModel } from "../../surrogate/external/load_contender.ts";
import type { ModelRequest } from "../../surrogate/external/model_request.ts";
import { readOnnxOrigin } from "../../surrogate/interchange/onnx_origin.ts";
import { networkOf } from "../../surrogate/model.ts";
import { checkReadsOwnOutput, checkReadsState } from "../../surrogate/networks/unread_modes.ts";
import { defineCommand } from "../command.ts";
import { STATE_FLAGS } from "../flags/data_flags.ts";
import { type FlagValues, integer, path } from "../flags/flag_types.ts";
import { MODEL_FLAGS, modelRequestsOf } from "../flags/model_flags.ts";
import {
  ENGINE_FLAGS,
  FORCE_FLAG,
  overridesOf,
  ROLLOUT_FLAGS,
  SEED_FLAG,
  SYSTEM_ARGUMENT,
  SYSTEM_FLAGS,
} from "../flags/shared_flags.ts";
import { networkSource } from "../inputs/network_source.ts";
import { openInitial } from "../inputs/open_initial.ts";
import { openModel, rememberedSystem } from "../inputs/open_model.ts";
import { userModelPlan } from "../inputs/user_model_plan.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { writeRollout } from "../outputs/write_rollout.ts";

const FLAGS = {
  ...ROLLOUT_FLAGS,
  ...MODEL_FLAGS,
  model: {
    ...MODEL_FLAGS.model,
    help: "a .py, .onnx, .ts or .safetensors model, and a name for it (default: the bundled network)",
  },
  samples: integer("write the mean of this many draws from the posterior", { max: 1000 }),
  "std-out": path("FILE", "with --samples, the .npy file for the predictive σ"),
  ...SYSTEM_FLAGS,
  ...STATE_FLAGS,
  ...ENGINE_FLAGS,
  ...SEED_FLAG,
  ...FORCE_FLAG,
};
type Given = FlagValues<typeof FLAGS>;

export const command = defineCommand({
  description:
    "Rolls a model out from initial states, and writes float32 trajectories. A network remembers " +
    "the length, viscosity, time step and grid that it was trained for, so they need no flags. " +
    "docs/your-model.md lists the model options.",
  arguments: SYSTEM_ARGUMENT,
  flags: FLAGS,
  examples: [
    "predict ks --initial initial.npy --steps 1000 --out prediction.npy",
    "predict ks --initial initial.npy --steps 200 --samples 30 --out mean.npy --std-out sigma.npy",
    "predict ks --model model.py --initial initial.npy --steps 1000 --out prediction.npy",
    "predict ks --model fno.onnx --model-option input-frames=10 --initial truth.npy --steps 90 --out prediction.npy",
  ],

  async run({ args: [typed], flags }) {
    const paths = outputsOf(flags);
    if (flags.model.length > 1) {
      throw new InputError(`Cannot use --model ${flags.model.length} times. Give it once`);
    }
    const request = modelRequestsOf(flags).at(0);
    await using resources = new AsyncDisposableStack();
    const plan = request && isExternalModel(request.path)
      ? await planForUserModel(typed, request, flags, resources)
      : await planForNetwork(typed, request, flags, resources);
    const label = `Predicting ${plan.system.name} at Δt ${plan.system.dt}`;
    await writeRollout({ ...plan, label, paths, precision: "float32" });
    console.log(paths.join("\n"));
  },
});

function outputsOf({ out, "std-out": deviationOut, samples, force }: Given): string[] {
  if (deviationOut && !samples) {
    throw new InputError(
      "Cannot use --std-out without --samples: σ comes from posterior draws. Add --samples 30",
    );
  }
  if (deviationOut === out) {
    throw new InputError("Cannot write the mean and σ to one file. Give --std-out another");
  }
  const paths = deviationOut ? [out, deviationOut] : [out];
  for (const path of paths) checkOutputFile(path, force, ".npy");
  return paths;
}

async function planForNetwork(
  typed: string,
  request: ModelRequest | undefined,
  flags: Given,
  resources: AsyncDisposableStack,
): Promise<RolloutPlan> {
  if (request?.options) {
    throw new InputError(
      "Cannot use --model-option with a .safetensors network: its file says all. Leave it out",
    );
  }
  const { system, model } = await openModel(typed, overridesOf(flags), request?.path);
  const network = networkOf(model, system);
  checkReadsOwnOutput(network, flags.steps);
  const states = resources.use(await openInitial(typed, flags, system));
  const source = await networkSource(system, model, states.cases, flags);
  return {
    system,
    steps: flags.steps,
    groups: [{ cases: states.cases, source }],
    async initial(i) {
      const state = await states.read(i);
      checkReadsState(network, state, i);
      return state;
    },
  };
}

async function planForUserModel(
  typed: string,
  request: ModelRequest,
  flags: Given,
  resources: AsyncDisposableStack,
): Promise<RolloutPlan> {
  if (flags.samples || flags.engine !== "auto") {
    throw new InputError(
      `Cannot use --${flags.samples ? "samples" : "engine"} with ${
        JSON.stringify(request.path)
      }: it is only for ` +
        ".safetensors networks. Leave it out",
    );
  }
  // Of the user's own models, only a network that we exported remembers its parameters.
  const origin = await readOnnxOrigin(request.path);
  const trainedFor = origin.system === undefined
    ? undefined
    : await rememberedSystem(typed, overridesOf(flags), origin);
  const states = resources.use(await openInitial(typed, flags, trainedFor));
  return userModelPlan(request, states, flags, resources);
}
