import { cpSync } from "node:fs";
import { join } from "node:path";
import { COMMANDS } from "../../cli/command_table.ts";
import { parseArguments } from "../../cli/flags/parse_arguments.ts";
import { assert } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { documentedCommands, shellWords } from "./documented_commands.ts";
import { inFolder, succeeds } from "./run_cli.ts";

/** Running them all takes minutes. */
const RUN_DOCS = Deno.env.get("FAIRSTEP_RUN_DOCS");
const LARGEST: Record<string, number> = {
  "--steps": 20,
  "--cases": 4,
  "--samples": 4,
  "--updates": 50,
  "--epochs": 1,
  "--calibrate": 2,
  "--seeds": 2,
};

const isAboutUsage = (words: string[]) => words.includes("--help") || words[0] === "--version";

async function assertParses([name, ...argv]: string[]) {
  if (isAboutUsage([name, ...argv])) return;
  assert.ok(name in COMMANDS, `no command ${name}`);
  parseArguments(name, (await COMMANDS[name].load()).command, argv);
}

/** The same command at the smallest profile, with small counts, and on one system unless it names some. */
async function shrunk(words: string[]) {
  if (isAboutUsage(words)) return words;
  const { flags } = (await COMMANDS[words[0]].load()).command;
  const small = words.map((word, i) => {
    if (words[i - 1] === "--profile") return "smoke";
    return words[i - 1] in LARGEST ? String(Math.min(Number(word), LARGEST[words[i - 1]])) : word;
  });
  if ("profile" in flags && !words.includes("--profile") && !words.includes("--from")) {
    small.push("--profile", "smoke");
  }
  if ("system" in flags && !words.includes("--system")) small.push("--system", "ks");
  return small;
}

Deno.test("every example in --help is a valid command line", async () => {
  for (const [name, { load }] of Object.entries(COMMANDS)) {
    const { examples } = (await load()).command;
    assert.ok(examples.length > 0, `${name} has no example`);
    for (const example of examples) await assertParses(shellWords(example));
  }
});

Deno.test("every command in the docs is a valid command line", async (test) => {
  const pages = documentedCommands().filter(({ commands }) => commands.length);
  assert.ok(pages.length >= 2);
  for (const { page, commands } of pages) {
    await test.step(page, async () => {
      for (const { words } of commands) await assertParses(words);
    });
  }
});

Deno.test("the command-line page names every command", () => {
  const page = Deno.readTextFileSync(projectPath("docs/command-line.md"));
  for (const name of Object.keys(COMMANDS)) assert.match(page, new RegExp(`^\\| \`${name}\\b`, "m"));
});

for (const { page, commands } of documentedCommands()) {
  const runnable = commands.filter(({ runs }) => runs);
  if (runnable.length === 0) continue;
  Deno.test(
    `the commands of ${page} run in order, at small sizes`,
    { ignore: !RUN_DOCS },
    () =>
      inFolder(async (cwd) => {
        cpSync(projectPath("examples"), join(cwd, "examples"), { recursive: true });
        for (const { words } of runnable) await succeeds(await shrunk(words), { cwd });
      }),
  );
}
