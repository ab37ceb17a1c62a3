// The user's own models in a job.
import { dirname } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { loadContender, type LoadedModel } from "../../surrogate/external/load_contender.ts";
import type { ModelRequest } from "../../surrogate/external/model_request.ts";
import { uncheckedEquationWarning } from "../../surrogate/model_identity.ts";
import type { CaseSet } from "../accuracy/roll_out.ts";
import type { ModelSource, Warning } from "../results/results.ts";
import { readFrames } from "./case_sets.ts";
import { revisionOf } from "./host.ts";
import type { JobContext } from "./job_context.ts";
import { leakWarning } from "./job_data.ts";
import { type OpenSurrogate, secondsToMake } from "./surrogates.ts";

const FIRST_STEP_CASES = 4;

export interface UserModel extends OpenSurrogate {
  loaded: LoadedModel;
}

/** Those of `requests` that load. They stay loaded until the job ends. */
export async function openUserModels(context: JobContext, requests: ModelRequest[]): Promise<UserModel[]> {
  const { system, platform, stages, failures, resources, note } = context;
  const options = { threads: platform.cpu.threads, engine: platform.engine, note };
  const models: UserModel[] = [];
  for (const request of requests) {
    const { name, path } = request;
    const identity = { id: `user:${name}`, role: "user", label: name } as const;
    const loaded = await failures.attempt(
      identity,
      "loading",
      () => stages.run(`loading ${name}`, () => loadContender(request, system, options)),
    );
    if (!loaded) continue;
    const { contender, facts, network } = resources.use(loaded);
    const fingerprint = digest(facts.fingerprint, facts.answerDigest);
    const source: ModelSource = {
      file: path,
      fingerprint,
      repository: revisionOf(dirname(path)),
      facts,
      sawSolverOutput: network?.sawSolverOutput,
      data: network?.training?.data,
    };
    models.push({
      about: { ...identity, engine: network ? platform.name : null, source },
      contender,
      trainingSeconds: network ? secondsToMake(network) : null,
      loaded,
    });
  }
  return models;
}

/** The most true frames that any of them needs from before its initial state. */
export function pastFramesOf(models: UserModel[]): number {
  return Math.max(0, ...models.map(({ contender }) => contender.pastFrames ?? 0));
}

/** Tries one step of each model on the first of `cases`. Its warnings are printed at once, and returned. */
export async function checkUserModels(
  context: JobContext,
  models: UserModel[],
  cases: CaseSet,
): Promise<Warning[]> {
  const warnings: Warning[] = [];
  for (const { about, loaded } of models) {
    const truth = await readFrames(cases, {
      firstCase: 0,
      cases: Math.min(cases.cases, FIRST_STEP_CASES),
      firstFrame: 0,
      count: (loaded.contender.pastFrames ?? 0) + 2,
    });
    const messages = {
      "unchecked-equation": loaded.network && uncheckedEquationWarning(loaded.network, context.system),
      "unchecked-training-data": loaded.network && leakWarning(context, loaded.network),
      "bad-first-step": await context.failures.attempt(
        about,
        "its first step",
        () => loaded.tryOneStep(truth),
      ),
    };
    for (const [kind, message] of Object.entries(messages)) {
      if (!message) continue;
      context.warn(message);
      warnings.push({ kind, message, contender: about.id });
    }
  }
  return warnings;
}
