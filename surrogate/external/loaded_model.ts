import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { Contender } from "../../systems/contender.ts";
import type { Engine } from "../engines/engine.ts";
import type { Model } from "../model.ts";
import type { ModelFacts } from "./model_facts.ts";

/** A `--model` that is ready to run. Disposing of it ends its process, and `await using` also waits for that. */
export interface LoadedModel extends Disposable, AsyncDisposable {
  name: string;
  /** Its calls reject with a `ModelError` when the model fails. */
  contender: Contender;
  facts: ModelFacts;
  /** The file's content, if it is one of our own networks. */
  network?: Model;
  /**
   * Takes one step from true states, and gives a warning that names the likely slip if the step is bad. `truth` is
   * `[case, frame, field, (y,) x]`: the contender's past frames, the initial state and the frame after it.
   */
  tryOneStep(truth: FloatArray): Promise<string | undefined>;
}

export interface LoadOptions {
  threads?: number;
  /** What runs one of our own networks. Other models do not need it. */
  engine?: Engine;
  /** Is given a line for each thing that was inferred, and for what the model prints. */
  note?: (line: string) => void;
}
