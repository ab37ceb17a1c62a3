import { BUILT_IN_SYSTEMS, loadSystem, PAPER_SYSTEMS } from "../../systems/catalogue.ts";
import { gridShape } from "../../systems/grid.ts";
import { flagFor } from "../../systems/parameters.ts";
import { parametersOf, type System } from "../../systems/system.ts";
import { defineCommand } from "../command.ts";
import { repeated, text, toggle } from "../flags/flag_types.ts";
import { SYSTEM_ARGUMENT, systemSource } from "../flags/shared_flags.ts";

export const command = defineCommand({
  description: "Lists the built-in systems with their formulas, and each parameter as the flag that sets it.",
  arguments: {},
  flags: {
    system: repeated(text("S", `list only this one: ${SYSTEM_ARGUMENT.S}`)),
    json: toggle("print a JSON list"),
  },
  examples: ["systems", "systems --system kolmogorov --json"],

  async run({ flags }) {
    const sources = flags.system.length ? flags.system.map(systemSource) : BUILT_IN_SYSTEMS;
    const systems = await Promise.all(sources.map((source) => loadSystem(source)));
    console.log(flags.json ? JSON.stringify(systems.map(factsOf)) : systems.map(describe).join("\n\n"));
  },
});

function factsOf(system: System): object {
  const { name, title, formula, dims, fields, chaotic, testSteps } = system;
  const pretrained = PAPER_SYSTEMS.includes(name);
  return {
    name,
    title,
    formula,
    dims,
    fields,
    parameters: parametersOf(system),
    chaotic,
    testSteps,
    pretrained,
  };
}

function describe(system: System): string {
  const { name, title, formula, dims, fields, chaotic, testSteps } = system;
  const parameters = Object.entries(parametersOf(system)).map(([parameter, value]) =>
    flagFor(parameter, value!).replace(/[^ =]+$/, typed(value!))
  );
  const grid = gridShape(system).toReversed().join(" × ");
  const notes = [
    `${dims}D, ${fields.join(" and ")} on ${grid} points.`,
    `Judged by ${chaotic ? "valid time" : "MSE"} over ${testSteps} steps.`,
    ...PAPER_SYSTEMS.includes(name) ? ["Has a bundled model."] : [],
  ];
  return [`${name}: ${title}`, formula, parameters.join(" "), notes.join(" ")].join("\n  ");
}

/** As the command line takes it, with a whole multiple of π written as one. */
function typed(value: number): string {
  const multiple = Math.round(value / Math.PI);
  return multiple > 0 && multiple * Math.PI === value ? `${multiple}pi` : String(value);
}
