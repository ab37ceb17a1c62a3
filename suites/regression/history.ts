// A history is `<machine>/<suite>/<night>.json`. Files are only ever added, so runs that share it need no lock.
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, join } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { InputError, messageOf } from "../../runtime/support/errors.ts";
import { readText } from "../../runtime/support/read_text.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { hardwareOf, type Snapshot } from "./snapshot.ts";

const HISTORY_FORMAT = "fairstep-history/1";
const ACCEPTED = ".accepted";
/** A night takes well under a megabyte for each job. */
const MOST_BYTES = 2 ** 28;

export interface NightlyRun extends Snapshot {
  /** The file's name without `.json`. Ids sort by time. */
  id: string;
  passed: boolean;
  /** Of its suite. Release 0.1.0 did not record them. */
  flags?: Record<string, string>;
}

export interface History {
  /** From the oldest on. */
  nights: NightlyRun[];
  /** Ids of the nights that were accepted, from the oldest on. */
  accepted: string[];
  /** A warning for each file that was skipped. */
  damaged: string[];
}

export async function readHistory(folder: string): Promise<History> {
  const history: History = { nights: [], accepted: [], damaged: [] };
  const names = existsSync(folder) ? await readdir(folder) : [];
  for (const name of names.filter((name) => !name.startsWith(".")).sort()) {
    if (name.endsWith(ACCEPTED)) history.accepted.push(basename(name, ACCEPTED));
    if (!name.endsWith(".json")) continue;
    const path = join(folder, name);
    try {
      history.nights.push(parseNight(readText(path, MOST_BYTES)));
    } catch (error) {
      const cause = error instanceof SyntaxError ? "it is not whole JSON" : messageOf(error);
      history.damaged.push(`skipped the history file ${JSON.stringify(path)}: ${cause}`);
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

export async function addNight(
  folder: string,
  snapshot: Snapshot,
  passed: boolean,
  flags?: NightlyRun["flags"],
): Promise<NightlyRun> {
  const id = `${snapshot.created.replace(/[:.]/g, "-")}-${crypto.randomUUID().slice(0, 8)}`;
  const night = { id, passed, flags, ...snapshot };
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
  const [failed] = failedParts(night);
  if (failed) {
    throw new InputError(`Cannot accept the last run: ${failed} failed in it. Mend that and run again`);
  }
  await writeAtomically(join(folder, night.id + ACCEPTED), `Accepted at ${new Date().toISOString()}\n`);
  return night;
}

/** The ids of the jobs and the contenders that failed. */
export function failedParts({ jobs }: Snapshot): string[] {
  return jobs.flatMap(({ id, error, failures = [] }) =>
    error === null ? failures.map(({ subject }) => subject) : [id]
  );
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
