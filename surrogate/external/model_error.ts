import { InputError } from "../../runtime/support/errors.ts";

/**
 * A user's model threw, hung, died or gave something unusable. The fault is that model's alone, so a study goes on
 * without it. The message is the reason and then the traceback.
 */
export class ModelError extends InputError {
  /** One line that names the model. */
  readonly reason: string;
  /** The model's own, or its last output if it died, or else empty. */
  readonly traceback: string;
  /** Whether it could not be used at all, as with a wrong shape. Otherwise its own code threw, hung or died. */
  readonly isMisfit: boolean;
  readonly #rest: string;

  /** `rest` is `<cause>. <Remedy>`. */
  constructor(readonly model: string, rest: string, { traceback = "", isMisfit = false } = {}) {
    const reason = unusableModel(model, rest).message;
    super(traceback ? `${reason}\n${traceback}` : reason);
    this.reason = reason;
    this.traceback = traceback;
    this.isMisfit = isMisfit;
    this.#rest = rest;
  }

  /** The same error with one more sentence in its reason. */
  adding(sentence: string): ModelError {
    return new ModelError(this.model, `${this.#rest}. ${sentence}`, this);
  }
}

/** A mistake in naming a model, found before any of its code runs. `rest` is `<cause>. <Remedy>`. */
export function unusableModel(path: string, rest: string): InputError {
  return new InputError(`Cannot use the model ${JSON.stringify(path)}: ${rest}`);
}

/** Raised by code that does not know the model's name. The message is `<cause>. <Remedy>`, and the loader adds it. */
export class Misfit extends Error {}
