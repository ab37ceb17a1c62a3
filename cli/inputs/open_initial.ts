import { type DataFile, openStates } from "../../runtime/formats/data_file.ts";
import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";
import { readOptions, type STATE_FLAGS } from "../flags/data_flags.ts";
import type { FlagValues } from "../flags/flag_types.ts";
import { overridesOf, type SYSTEM_FLAGS, systemSource } from "../flags/shared_flags.ts";
import { findConflict, noteReading, statedParameters } from "./stated_parameters.ts";

type Given = FlagValues<typeof SYSTEM_FLAGS & typeof STATE_FLAGS> & { initial: string };

/** The states of `--initial`, with the system that each belongs to. */
export interface InitialStates extends Disposable {
  cases: number;
  /** The first case's. All cases share its grid and its fields. */
  system: System;
  /** The cases in order, in runs that share a length, a Δt and a viscosity. Most files have one run. */
  groups: { system: System; cases: number }[];
  /** How many frames the file has from `--frame` on. */
  frames: number;
  /** `[frame, field, (y,) x]`: the initial state, or the first `frames` frames from `--frame` on. */
  read(caseIndex: number, frames?: number): Promise<FloatArray>;
}

/**
 * Opens `--initial` for the system that the user typed, and says how it was read. `trainedFor` is the system
 * of a model that remembers one: the file must then fit it, and cannot change it.
 */
export async function openInitial(typed: string, flags: Given, trainedFor?: System): Promise<InitialStates> {
  using resources = new DisposableStack();
  const source = systemSource(typed);
  const overrides = overridesOf(flags);
  const named = trainedFor ?? await loadSystem(source, overrides);
  const file = resources.use(await openStates(flags.initial, named, readOptions(flags)));
  noteReading(file, named);
  if (trainedFor) checkStatesFit(file, trainedFor, flags);

  const apart = !trainedFor && file.varying.some((name) => !(name in overrides));
  const groups: InitialStates["groups"] = [];
  for (const i of range(apart ? file.cases : 1)) {
    const system = trainedFor ??
      await loadSystem(source, statedParameters(flags.initial, file, i, named, overrides));
    groups.push({ system, cases: apart ? 1 : file.cases });
  }
  const owned = resources.move();
  return {
    cases: file.cases,
    system: groups[0].system,
    groups,
    frames: 1 + file.laterFrames,
    read: (caseIndex, frames = 1) => file.read(caseIndex, 0, frames),
    [Symbol.dispose]: () => owned.dispose(),
  };
}

function checkStatesFit(file: DataFile, system: System, flags: Given): void {
  const refuse = (rest: string) =>
    new InputError(`Cannot run the ${system.name} model on ${JSON.stringify(flags.initial)}: ${rest}`);
  if (file.points !== system.points) {
    throw refuse(
      `it needs ${system.points} points, found ${file.points}. Train one with --points ${file.points}`,
    );
  }
  const conflict = findConflict(file, system, overridesOf(flags), ["length", "nu"]);
  if (!conflict) return;
  const { name, ours, stated } = conflict;
  throw refuse(
    `it needs ${name} ${ours}, and the file states ${stated}. Train one with --${name} ${stated}, or overrule ` +
      `the file with --${name} ${ours}`,
  );
}
