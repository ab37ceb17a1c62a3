// A history is `<machine>/<suite>/<night>.json`. Files are only ever added, so runs that share it need no lock.
import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { InputError, messageOf } from "../../runtime/support/errors.ts";
import { fileName } from "../../runtime/support/quoting.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import type { Settings } from "../results/results.ts";
import { hardwareOf, type Snapshot } from "./snapshot.ts";

const HISTORY_FORMAT = "fairstep-history/1";
const ACCEPTED = ".accepted";

export interface NightlyRun extends Snapshot {
  /** The file's name without `.json`. Ids sort by time. */
  id: string;
  passed: boolean;
}

export interface History {
  /** From the oldest on. */
  nights: NightlyRun[];
  /** Ids of the nights that were accepted, from the oldest on. */
  accepted: string[];
  /** A sentence for each file that was skipped. */
  damaged: string[];
}

/**
 * The folder of the runs that were asked for alike. Sizes and paths are no part of its name: a change to the test
 * must be noticed rather than start a history of its own, and a checkout may move.
 */
export function suiteFolder(history: string, machine: string, settings: Settings): string {
  const { profile, seed, seeds, pretrained, recipe, engines, threads } = settings;
  const systems = settings.systems.map(({ name, overrides }) => JSON.stringify([name, overrides])).sort();
  const models = settings.contenders.map((path) => basename(path)).sort();
  const key = JSON.stringify([seed, seeds, pretrained, recipe, engines.toSorted(), threads, systems, models]);
  return join(history, fileName(machine), `${profile}-${digest(key).slice(0, 8)}`);
}

export async function readHistory(folder: string): Promise<History> {
  const history: History = { nights: [], accepted: [], damaged: [] };
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => !name.startsWith(".")).sort() : [];
  for (const name of names) {
    if (name.endsWith(ACCEPTED)) history.accepted.push(basename(name, ACCEPTED));
    if (!name.endsWith(".json")) continue;
    const path = join(folder, name);
    try {
      history.nights.push(parseNight(await Deno.readTextFile(path)));
    } catch (error) {
      const cause = error instanceof SyntaxError ? "it is not whole JSON" : messageOf(error);
      history.damaged.push(`Skipped the history file ${JSON.stringify(path)}: ${cause}`);
    }
  }
  return history;
}

function parseNight(text: string): NightlyRun {
  const { format, checksum, ...night } = JSON.parse(text) ?? {};
  if (format !== HISTORY_FORMAT) throw new Error(`its format is not ${HISTORY_FORMAT}`);
  if (checksum !== digest(JSON.stringify(night))) throw new Error("its content does not match its checksum");
  return night;
}

export async function addNight(folder: string, snapshot: Snapshot, passed: boolean): Promise<NightlyRun> {
  const id = `${snapshot.created.replace(/[:.]/g, "-")}-${crypto.randomUUID().slice(0, 8)}`;
  const night = { id, passed, ...snapshot };
  const file = { format: HISTORY_FORMAT, checksum: digest(JSON.stringify(night)), ...night };
  await writeAtomically(join(folder, `${id}.json`), `${JSON.stringify(file)}\n`);
  return night;
}

/** Makes the last night the start of a new baseline. */
export async function acceptLastNight(folder: string, { nights }: History): Promise<NightlyRun> {
  const night = nights.at(-1);
  if (!night) {
    throw new InputError(
      `Cannot accept a run: there is none in ${JSON.stringify(folder)}. ` +
        "Add --accept to the very command that made the run",
    );
  }
  const hole = night.jobs.find(({ error }) => error !== null);
  if (hole) {
    throw new InputError(`Cannot accept the last run: ${hole.id} failed in it. Mend that and run again`);
  }
  await writeAtomically(join(folder, night.id + ACCEPTED), `Accepted at ${new Date().toISOString()}\n`);
  return night;
}

/** One name may stand for machines of several kinds, as a pool of runners does. Each keeps to its own runs. */
export function nightsLike(snapshot: Snapshot, nights: NightlyRun[]): NightlyRun[] {
  return nights.filter(({ machine }) => hardwareOf(machine) === hardwareOf(snapshot.machine));
}

/** The last accepted night and the good ones since. */
export function baselineFor(snapshot: Snapshot, { nights, accepted }: History): NightlyRun[] {
  const start = accepted.at(-1) ?? "";
  return nightsLike(snapshot, nights).filter(({ id, passed }) => id === start || id > start && passed);
}
