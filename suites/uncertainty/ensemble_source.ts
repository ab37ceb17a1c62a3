import type { Engine } from "../../surrogate/engines/engine.ts";
import type { Model } from "../../surrogate/model.ts";
import { type Ensemble, openEnsemble } from "../../surrogate/predict.ts";
import type { Contender, RolloutSize } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";

/** BAR-DenseED with a fixed set of posterior draws. */
export interface EnsembleSource {
  members: number;
  open(size: RolloutSize): Promise<Ensemble>;
}

export function ensembleSource(
  system: System,
  model: Model,
  engine: Engine,
  sampling: { draws: number; seed: number },
): EnsembleSource {
  return { members: sampling.draws, open: (size) => openEnsemble(system, model, engine, sampling, size) };
}

/** The predictive mean alone, at the cost of all the draws. */
export function meanOf(source: EnsembleSource): Contender & { members: number } {
  return {
    members: source.members,
    async open(size) {
      const ensemble = await source.open(size);
      return {
        start: (initial) => ensemble.start(initial),
        advance: async (frames) => (await ensemble.advance(frames)).mean,
        close: () => ensemble.close(),
      };
    },
  };
}
