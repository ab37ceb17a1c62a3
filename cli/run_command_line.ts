import { InputError, messageOf, RunError } from "../runtime/support/errors.ts";
import { VERSION } from "../runtime/support/version.ts";
import { COMMANDS } from "./command_table.ts";
import { didYouMean } from "./flags/did_you_mean.ts";
import { toggle } from "./flags/flag_types.ts";
import { parseArguments } from "./flags/parse_arguments.ts";
import { commandHelp, overviewHelp } from "./help.ts";
import { keepConsolePrintable } from "./outputs/printable.ts";
import { beQuiet, printError } from "./outputs/progress.ts";

const QUIET_FLAG = { quiet: toggle("print no progress and no notes: only results, warnings and errors") };

const isHelp = (word: string): boolean => word === "--help" || word === "-h";

async function dispatch([name, ...argv]: string[]): Promise<number | void> {
  if (name === undefined) throw new InputError(overviewHelp());
  if (name === "--version") return console.log(`fairstep ${VERSION}`);
  if (name === "help" || isHelp(name)) {
    return argv.length ? dispatch([argv[0], "--help"]) : console.log(overviewHelp());
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    const hint = name.startsWith("-") ? "The command comes first. " : didYouMean(name, Object.keys(COMMANDS));
    throw new InputError(`Cannot run ${JSON.stringify(name)}: no such command. ${hint}See "fairstep --help"`);
  }
  const { command: own } = await COMMANDS[name].load();
  const command = { ...own, flags: { ...own.flags, ...QUIET_FLAG } };
  if (argv.some(isHelp)) return console.log(commandHelp(name, command));
  const { args, flags } = parseArguments(name, command, argv);
  if (flags.quiet) beQuiet();
  return await own.run({ args, flags, argv });
}

/** Prints an error without its stack, and gives the exit code. */
function report(error: unknown): number {
  if (Deno.env.get("FAIRSTEP_DEBUG")) console.error(error);
  if (error instanceof Deno.errors.NotCapable && /all access/.test(error.message)) {
    const place = /".*"/.exec(error.message)?.[0] ?? "that place";
    printError(
      `Cannot use ${place}: Deno keeps programs out of the system's own folders. Choose another place`,
    );
    return 2;
  }
  if (error instanceof InputError || error instanceof RunError) printError(error.message);
  else if (error instanceof RangeError && /allocat/i.test(error.message)) {
    printError("Cannot finish: there is not enough memory. Use fewer --points, cases or --samples");
  } else printError(`Cannot finish: ${messageOf(error)}. Set FAIRSTEP_DEBUG=1 to see where it happened`);
  return error instanceof InputError ? 2 : 1;
}

/** Runs what was typed after `fairstep`, and resolves to the exit code. */
export async function runCommandLine(argv: string[]): Promise<number> {
  keepConsolePrintable();
  addEventListener("unhandledrejection", (event) => Deno.exit(report(event.reason)));
  addEventListener("error", (event) => Deno.exit(report(event.error ?? event.message)));
  try {
    return await dispatch(argv) ?? 0;
  } catch (error) {
    return report(error);
  }
}
