// What the benchmarks in this folder share.
import type { Command } from "../cli/command.ts";
import { parseArguments } from "../cli/flags/parse_arguments.ts";
import { commandHelp } from "../cli/help.ts";
import { note } from "../cli/outputs/progress.ts";
import { InputError, messageOf } from "../runtime/support/errors.ts";

/** Runs a command as `deno task <name>`, and exits. */
export async function runTool(name: string, command: Command, argv: string[] = Deno.args): Promise<never> {
  const asTask = (text: string) => text.replaceAll(`fairstep ${name}`, `deno task ${name}`);
  try {
    if (argv.includes("--help") || argv.includes("-h")) {
      console.log(asTask(commandHelp(name, command)));
      Deno.exit();
    }
    Deno.exit(await command.run({ ...parseArguments(name, command, argv), argv }) ?? 0);
  } catch (error) {
    note(asTask(messageOf(error)));
    Deno.exit(error instanceof InputError ? 2 : 1);
  }
}

/** A heading and a table, or nothing if there are no rows. */
export function markdownTable(title: string, columns: string[], rows: string[][]): string[] {
  const line = (cells: string[]) => `| ${cells.join(" | ")} |`;
  return rows.length
    ? [`### ${title}`, [columns, columns.map(() => "---"), ...rows].map(line).join("\n")]
    : [];
}
