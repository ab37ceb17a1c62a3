import { type Source, sourceOf } from "../../api/rollout_pieces.ts";
import { checkMemory } from "../../runtime/support/check_room.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import type { EngineChoice } from "../../suites/platform/platform.ts";
import { type Model, networkOf } from "../../surrogate/model.ts";
import { parameterCount } from "../../surrogate/networks/network.ts";
import { networkContender, openEnsemble } from "../../surrogate/predict.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { note } from "../outputs/progress.ts";

interface NetworkChoice {
  engine: EngineChoice;
  threads?: number;
  seed: number;
  samples?: number;
  "std-out"?: string;
}

/** A network alone, or with `samples` the mean of its posterior's draws and, for `std-out`, their σ. */
export async function networkSource(
  system: System,
  model: Model,
  cases: number,
  flags: NetworkChoice,
): Promise<Source> {
  const { samples: draws, seed, threads } = flags;
  if (draws && !model.posterior) {
    throw new InputError(
      "Cannot draw --samples: this model has no posterior. Leave them out, or train one that has",
    );
  }
  // A floor: each draw's weights, window and next state.
  const network = networkOf(model, system);
  const values = parameterCount(network) + (network.history + 1) * stateSize(system);
  checkMemory(
    4 * values * (draws ?? 1),
    `run ${draws ?? 1} draws on ${system.points} points`,
    "Use fewer --samples",
  );
  const work = { kind: "predict", system, network, cases: cases * (draws ?? 1) } as const;
  const { engine, announcement } = await chooseEngine(flags.engine, { threads, work });
  note(announcement);
  if (!draws) return sourceOf(networkContender(system, model, engine));

  const calibration = model.posterior!.calibration;
  const scale = calibration?.scale ?? 1;
  const wantsDeviation = flags["std-out"];
  if (wantsDeviation) {
    note(
      calibration
        ? `σ is scaled by ${scale.toPrecision(4)}, fitted on ` +
          `${calibration.cases} solver runs of ${calibration.steps} steps`
        : 'σ is the posterior\'s own: "fairstep train --from FILE --calibrate N" fits a scale to it',
    );
  }
  return {
    members: draws,
    async open(size) {
      const ensemble = await openEnsemble(system, model, engine, { draws, seed }, size);
      return {
        start: (initial) => ensemble.start(initial),
        async advance(frames) {
          const { mean, deviation } = await ensemble.advance(frames);
          return wantsDeviation ? [mean, deviation.map((sigma) => scale * sigma)] : [mean];
        },
        close: () => ensemble.close(),
      };
    },
  };
}
