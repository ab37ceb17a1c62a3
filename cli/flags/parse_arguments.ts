// The one place that names the argument parser.
import { parseArgs } from "node:util";
import { InputError } from "../../runtime/support/errors.ts";
import type { Command } from "../command.ts";
import { didYouMean } from "./did_you_mean.ts";
import type { Flags, FlagValues } from "./flag_types.ts";

/** Checks what was typed after a command's name, and touches no file. */
export function parseArguments<F extends Flags>(
  name: string,
  command: Command<F>,
  argv: string[],
): { args: string[]; flags: FlagValues<F> } {
  const flags = Object.entries(command.flags);
  const { tokens, positionals } = parseArgs({
    args: argv,
    options: Object.fromEntries(
      flags.map(([key, flag]) => [key, { type: flag.placeholder ? "string" : "boolean" }]),
    ),
    strict: false,
    tokens: true,
  });
  const refuse = (cause: string) => new InputError(`Cannot run ${name}: ${cause}`);
  const seeHelp = `See "fairstep ${name} --help"`;

  const texts = new Map(flags.map(([key]) => [key, [] as string[]]));
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const typed = argv[token.index].split("=")[0];
    if (!texts.has(token.name)) {
      const hint = didYouMean(typed.replace(/^-+/, "--"), flags.map(([key]) => `--${key}`));
      throw refuse(`it has no flag ${typed}. ${hint}${seeHelp}`);
    }
    const { placeholder } = command.flags[token.name];
    if (!placeholder && token.value !== undefined) throw refuse(`${typed} takes no value. Give it alone`);
    if (placeholder && (!token.value || !token.inlineValue && token.value.startsWith("--"))) {
      throw refuse(`${typed} has no value. Write ${typed} ${placeholder}`);
    }
    texts.get(token.name)!.push(token.value ?? "");
  }

  const wanted = Object.entries(command.arguments);
  if (positionals.length < wanted.length) {
    const [missing, help] = wanted[positionals.length];
    throw refuse(`${missing} is missing. Add it: ${help}`);
  }
  if (positionals.length > wanted.length && !wanted.at(-1)?.[0].endsWith("...")) {
    throw refuse(`${JSON.stringify(positionals[wanted.length])} is one argument too many. ${seeHelp}`);
  }
  const values = flags.map(([key, flag]) => [key, flag.read(texts.get(key)!, key)]);
  return { args: positionals, flags: Object.fromEntries(values) };
}
