import { InputError } from "../../runtime/support/errors.ts";

/** `rest` is `<cause>. <Remedy>`. */
export function unusableModel(path: string, rest: string): InputError {
  return new InputError(`Cannot use the model ${JSON.stringify(path)}: ${rest}`);
}
