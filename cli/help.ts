import type { Command } from "./command.ts";
import { COMMANDS } from "./command_table.ts";

const WIDTH = 100;
const WIDEST_TERM = 26;

function wrap(text: string, indent: number): string {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - indent - 1}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return lines.join(`\n${" ".repeat(indent)}`);
}

function table(title: string, rows: [term: string, help: string][]): string {
  if (rows.length === 0) return "";
  const column = 4 + Math.min(WIDEST_TERM, Math.max(...rows.map(([term]) => term.length)));
  const lines = rows.map(([term, help]) => {
    const start = term.length > WIDEST_TERM ? `  ${term}\n${" ".repeat(column)}` : `  ${term}`.padEnd(column);
    return start + wrap(help, column);
  });
  return [`${title}:`, ...lines].join("\n");
}

function examples(lines: string[]): string {
  return ["Examples:", ...lines.map((line) => `  fairstep ${line}`)].join("\n");
}

export function overviewHelp(): string {
  return [
    "fairstep compares neural PDE surrogates with numerical solvers at equal accuracy.",
    "Usage: fairstep <command> [flags]     (in a checkout: deno task bench <command> [flags])",
    table("Commands", Object.entries(COMMANDS).map(([name, { summary }]) => [name, summary])),
    examples(["all", "all --system ks --profile smoke", "solve --help", "--version"]),
    "Exit codes: 0 success, 1 a regression or a failed run, 2 bad usage or bad input.",
  ].join("\n\n");
}

export function commandHelp(name: string, command: Command): string {
  const flags = Object.entries(command.flags).map(([key, flag]) => ({
    ...flag,
    term: flag.placeholder ? `--${key} ${flag.placeholder}` : `--${key}`,
  }));
  const needed = [...Object.keys(command.arguments), ...flags.filter((f) => f.required).map((f) => f.term)];
  return [
    ["Usage: fairstep", name, ...needed, "[flags]"].join(" "),
    wrap(command.description, 0),
    table("Arguments", Object.entries(command.arguments)),
    table("Flags", flags.map(({ term, help }) => [term, help])),
    examples(command.examples),
  ].filter(Boolean).join("\n\n");
}
