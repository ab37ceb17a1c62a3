import { FrameRecorder } from "../accuracy/frame_recorder.ts";
import { type CaseSet, scoreContender } from "../accuracy/roll_out.ts";
import type { Surrogate } from "../cost/equal_accuracy.ts";
import type { EnsembleRecorders } from "../results/examples.ts";
import type { Scores, Stability, Uncertainty } from "../results/results.ts";
import { scoreEnsemble } from "../uncertainty/score_ensemble.ts";
import { type CaseSets, firstCases } from "./case_sets.ts";
import type { JobContext } from "./job_context.ts";
import type { JobNetwork } from "./job_networks.ts";
import { openEnsemble, openNetwork, type OpenSurrogate } from "./surrogates.ts";

/** A scored surrogate, with the frames that were kept for the pictures. */
export interface StudiedSurrogate extends Surrogate {
  recorder?: FrameRecorder;
  ensemble?: { uncertainty: Uncertainty; recorders: EnsembleRecorders };
}

/** Scores each network, its ensemble, and then the user's models. One that fails is left out. */
export async function scoreSurrogates(
  context: JobContext,
  caseSets: CaseSets,
  networks: JobNetwork[],
  userModels: OpenSurrogate[],
): Promise<StudiedSurrogate[]> {
  const studied: (StudiedSurrogate | undefined)[] = [];
  for (const network of networks) {
    const scored = await scoreSurrogate(context, caseSets, openNetwork(context, network));
    if (scored) studied.push(scored, await scorePosterior(context, caseSets, network));
  }
  for (const userModel of userModels) studied.push(await scoreSurrogate(context, caseSets, userModel));
  return studied.filter((surrogate) => surrogate !== undefined);
}

function scoreSurrogate(
  context: JobContext,
  { test, selection }: CaseSets,
  surrogate: OpenSurrogate,
): Promise<StudiedSurrogate | undefined> {
  const { system, sizes, stages, failures } = context;
  const { about, contender, trainingSeconds } = surrogate;
  return failures.attempt(about, "scoring", async () => {
    const recorder = new FrameRecorder(system, sizes.steps);
    const scores = await stages.run(
      `scoring ${about.label}`,
      (tick) => scoreContender(contender, test, { recorder, tick }),
    );
    const stability = sizes.stabilitySteps > 0 ? await scoreLongRun(context, test, surrogate) : undefined;
    return {
      result: { ...about, scores, stability, timings: {} },
      run: { contender, onFailure: (error) => failures.add(about, "timing", error) },
      target: await scoreSelection(context, selection, surrogate),
      trainingSeconds,
      recorder,
    };
  });
}

async function scoreLongRun(
  { sizes, stages }: JobContext,
  test: CaseSet,
  { about, contender }: OpenSurrogate,
): Promise<Stability> {
  const { cases, steps, diverged, divergedCases, spectrumError = null, spectrum } = await stages.run(
    `long run of ${about.label}`,
    (tick) => scoreContender(contender, { ...test, steps: sizes.stabilitySteps }, { tick }),
  );
  return { cases, steps, diverged, divergedCases, spectrumError, spectrum: spectrum! };
}

/** The accuracy that a solver has to match. */
function scoreSelection(
  { stages }: JobContext,
  selection: CaseSet,
  { about, contender }: OpenSurrogate,
): Promise<Scores> {
  return stages.run(
    `${about.label} on the selection cases`,
    (tick) => scoreContender(contender, selection, { headlineOnly: true, tick }),
  );
}

/** An ensemble rolls out many draws for each case, so it runs on fewer cases than the others. */
async function scorePosterior(
  context: JobContext,
  caseSets: CaseSets,
  network: JobNetwork,
): Promise<StudiedSurrogate | undefined> {
  const { sizes, stages, failures } = context;
  const ensemble = openEnsemble(context, network);
  if (!ensemble) return undefined;
  const { about, contender, draws, trainingSeconds } = ensemble;
  const test = firstCases(caseSets.test, sizes.ensembleCases);
  const selection = firstCases(caseSets.selection, sizes.ensembleCases);
  const calibration = network.model.posterior?.calibration;
  return await failures.attempt(about, "scoring", async () => {
    const { scores, uncertainty, recorders } = await stages.run(
      `scoring ${about.label}`,
      (tick) => scoreEnsemble(draws, calibration, openNetwork(context, network).contender, test, tick),
    );
    return {
      result: { ...about, scores, timings: {} },
      run: {
        contender,
        batch: Math.min(test.batch, test.cases),
        onFailure: (error) => failures.add(about, "timing", error),
      },
      target: await scoreSelection(context, selection, ensemble),
      trainingSeconds,
      ensemble: { uncertainty, recorders },
    };
  });
}
