import { InputError } from "../../runtime/support/errors.ts";

/**
 * A user's model threw, hung, died or gave something unusable. The fault is that model's alone, so a study goes on
 * without it. The message is the reason and then the traceback.
 */
export class ModelError extends InputError {
  /** One line that names the model. */
  readonly reason: string;

  /** `rest` is `<cause>. <Remedy>`. `traceback` is the model's own, or its last output if it died, or empty. */
  constructor(readonly model: string, rest: string, readonly traceback = "") {
    const reason = unusableModel(model, rest).message;
    super(traceback ? `${reason}\n${traceback}` : reason);
    this.reason = reason;
  }
}

/** A mistake in naming a model, found before any of its code runs. `rest` is `<cause>. <Remedy>`. */
export function unusableModel(path: string, rest: string): InputError {
  return new InputError(`Cannot use the model ${JSON.stringify(path)}: ${rest}`);
}
