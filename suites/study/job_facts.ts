import { builtInSystem, PAPER_SYSTEMS } from "../../systems/catalogue.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import { parametersOf, type System } from "../../systems/system.ts";
import type { Platform } from "../platform/platform.ts";
import type { Device, SystemFacts } from "../results/results.ts";

export function deviceOf({ name, device, cpu }: Platform): Device {
  return { engine: name, name: device.description, software: device.software, threads: cpu.threads };
}

export function factsOf(system: System, timedSteps: number, inputFrames = 1): SystemFacts {
  const { name, title, formula, dims, fields, chaotic, constants, validCorrelation, vorticity, trainSteps } =
    system;
  const parameters = parametersOf(system);
  const asInPaper = PAPER_SYSTEMS.includes(name) &&
    JSON.stringify(parametersOf(builtInSystem(name))) === JSON.stringify(parameters);
  const quoted = asInPaper && presetsOf(system).quoted || null;
  return {
    ...parameters,
    title,
    formula,
    dims,
    fields,
    chaotic,
    constants,
    validCorrelation,
    vorticity,
    trainSteps,
    timedSteps,
    inputFrames,
    quoted,
  };
}
