// Names and messages come from other people's files and models. A terminal would obey the control codes in them.
import { format } from "node:util";

// deno-lint-ignore no-control-regex
const COLOUR = /\x1b\[[\d;]*m/g;
/** Control characters but tab and line feed, and the marks that turn text around. */
const CONTROL = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;

/** Drops colours, and spells out every other code as JSON does, so that JSON keeps its meaning. */
export function printable(text: string): string {
  const spell = (code: string) => `\\u${code.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(COLOUR, "").replaceAll("\r\n", "\n").replace(CONTROL, spell);
}

/** From now on the console prints only what is printable, whichever command or equation file uses it. */
export function keepConsolePrintable(): void {
  for (const method of ["log", "warn", "error"] as const) {
    const print = console[method];
    console[method] = (...values: unknown[]) => print(printable(format(...values)));
  }
}
