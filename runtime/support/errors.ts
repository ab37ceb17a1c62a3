// Messages share one grammar: `Cannot <do what>: <cause>. <Remedy>`.

/** Bad usage or bad input. The command line prints the message alone and exits with 2. */
export class InputError extends Error {
  override name = "InputError";
}

/** Valid work that could not be finished. The command line prints the message alone and exits with 1. */
export class RunError extends Error {
  override name = "RunError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
