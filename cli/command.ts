import type { Flags, FlagValues } from "./flags/flag_types.ts";

/** What each file in this folder that is named after a command exports as `command`. */
export interface Command<F extends Flags = Flags> {
  /** A paragraph for `--help`. */
  description: string;
  /** Help for each positional argument, by its name. The last name may end in `...`, for one or more. */
  arguments: Record<string, string>;
  flags: F;
  /** Command lines for `--help`, from the command's name on. */
  examples: string[];
  /** Resolves to the exit code, or to nothing for success. `argv` is all that was typed after the name. */
  run(input: { args: string[]; flags: FlagValues<F>; argv: string[] }): Promise<number | void>;
}

/** Gives `run` the types of its own flags. */
export function defineCommand<F extends Flags>(command: Command<F>): Command<F> {
  return command;
}
