// How `predict` runs a Python, ONNX or TypeScript model on a file of states.
import { type RolloutPlan, type Source, sourceOf } from "../../api/rollout_pieces.ts";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { type FloatArray, maxAbs, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { solverContender } from "../../solvers/solver.ts";
import { truthSetting, workOfFrame } from "../../solvers/truth/truth_setting.ts";
import { loadContender, type LoadedModel } from "../../surrogate/external/load_contender.ts";
import type { ModelRequest } from "../../surrogate/external/model_request.ts";
import { takeStep } from "../../surrogate/external/one_step.ts";
import { framesOfCases } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { note, warn } from "../outputs/progress.ts";
import type { InitialStates } from "./open_initial.ts";

const TRIED_CASES = 2;
/** Updates of a grid point in one frame of one case. Beyond this, the solver would hold the prediction up. */
const MOST_WORK = 1e8;

/** The model stays loaded until `resources` is disposed of. */
export async function userModelPlan(
  request: ModelRequest,
  states: InitialStates,
  { initial: path, steps, threads }: { initial: string; steps: number; threads?: number },
  resources: AsyncDisposableStack,
): Promise<RolloutPlan> {
  const model = resources.use(await loadContender(request, states.system, { threads, note }));
  const inputFrames = 1 + (model.contender.pastFrames ?? 0);
  const refuse = (rest: string) =>
    new InputError(
      `Cannot start ${model.name} from ${JSON.stringify(path)}: it needs ${inputFrames} true frames, ${rest}`,
    );
  if (states.frames < inputFrames) {
    throw refuse(
      `and the file has ${states.frames}. Give --initial a file of trajectories, such as truth.npy`,
    );
  }
  const initial = async (caseIndex: number): Promise<FloatArray> => {
    const frames = await states.read(caseIndex, inputFrames);
    if (frames.every(Number.isFinite)) return frames;
    throw refuse(`and those of case ${caseIndex} are not all finite. Repair or remove that case`);
  };
  if (inputFrames > 1) {
    note(
      `The output opens with the ${inputFrames} frames that were given. Score it with --input-frames ${inputFrames}`,
    );
  }
  await tryOneStep(model, states, inputFrames, initial);

  const groups = states.groups.map(({ system, cases }, i) => ({
    cases,
    source: i === 0 ? sourceOf(model.contender) : loadedWhenOpened(request, system, threads),
  }));
  return { system: states.system, steps: steps + inputFrames - 1, inputFrames, groups, initial };
}

/** A model is told its system when it is loaded, so cases with other parameters need it loaded again. */
function loadedWhenOpened(request: ModelRequest, system: System, threads: number | undefined): Source {
  return {
    members: 1,
    async open(size) {
      using resources = new DisposableStack();
      const model = resources.use(await loadContender(request, system, { threads }));
      const rollout = resources.adopt(
        await sourceOf(model.contender).open(size),
        (rollout) => rollout.close(),
      );
      const owned = resources.move();
      return { ...rollout, close: () => owned.dispose() };
    },
  };
}

async function tryOneStep(
  model: LoadedModel,
  { system, groups }: InitialStates,
  inputFrames: number,
  initial: (caseIndex: number) => Promise<FloatArray>,
): Promise<void> {
  const cases = Math.min(TRIED_CASES, groups[0].cases);
  const state = stateSize(system);
  const truth = new Float64Array(cases * (inputFrames + 1) * state);
  for (const c of range(cases)) truth.set(await initial(c), c * (inputFrames + 1) * state);
  const next = await solveOneFrame(system, framesOfCases(truth, { cases, state }, inputFrames - 1, 1));
  if (!next) return note(`${model.name}: Its first step is not checked, since the truth would take too long`);
  for (const c of range(cases)) {
    truth.set(next.subarray(c * state, (c + 1) * state), (c * (inputFrames + 1) + inputFrames) * state);
  }
  const warning = await model.tryOneStep(truth);
  if (warning) warn(warning);
}

/** Nothing if the solver would take long, or blows up. */
async function solveOneFrame(system: System, before: Float64Array): Promise<FloatArray | undefined> {
  try {
    const setting = truthSetting(system, maxAbs(before));
    if (workOfFrame(system, setting) > MOST_WORK) return undefined;
    // WebAssembly needs no C compiler, which would take longer than this one frame does.
    const solver = solverContender(system, setting, cpuTarget("wasm", 1), { blowUp: "continue" });
    const next = await takeStep(solver, { before, past: new Float64Array(0) }, system);
    return next.every(Number.isFinite) ? next : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
