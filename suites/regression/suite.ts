// A suite is the nightly runs that were asked for with the same flags. Each has a folder and a baseline of its own.
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { fileName, shellWord } from "../../runtime/support/quoting.ts";
import type { ModelRequest } from "../../surrogate/external/model_request.ts";
import { DEFAULT_NETWORK } from "../../surrogate/networks/catalogue.ts";
import { flagOfChoice } from "../../surrogate/training/recipe.ts";
import type { Settings, SystemChoice } from "../results/results.ts";
import { type NightlyRun, readHistory } from "./history.ts";
import { hardwareOf } from "./snapshot.ts";

type Training = "steps" | "loss" | "data" | "recipeChanges";

/**
 * Sizes, paths, the threshold for valid time and the way that a model is run are no part of this. A change to those must be judged against the
 * baseline, and not start one of its own.
 */
export interface SuiteChoice
  extends
    Omit<Required<Settings>, "systems" | "contenders" | "models" | "validCorrelation" | Training>,
    Pick<Settings, Training> {
  systems: Pick<SystemChoice, "name" | "overrides">[];
  models: Pick<ModelRequest, "name" | "path">[];
}

export interface Suite {
  /** `<history>/<machine>/<profile>-<digest>`. */
  folder: string;
  /** What tells it from other suites, by flag and in words. */
  flags: Record<string, string>;
}

/** Those with flags of their own, in the order that release 0.1.0 gave them. */
const FLAGGED_PARAMETERS = ["length", "nu", "dt", "points"];

export function suiteOf(history: string, machine: string, choice: SuiteChoice): Suite {
  const { profile, seed, seeds, pretrained, recipe, threads, batch } = choice;
  const engines = choice.engines.toSorted();
  const networks = choice.networks.toSorted();
  const systems = choice.systems.map(({ name, overrides }) => JSON.stringify([name, inFixedOrder(overrides)]))
    .sort();
  const models = choice.models.map(stableName).sort();

  // What release 0.1.0 could not be asked for is added only when it is, so that its folders keep their names.
  const key: unknown[] = [seed, seeds, pretrained, recipe, engines, threads, systems, models];
  if (networks.join() !== DEFAULT_NETWORK) key.push({ networks });
  if (batch !== null) key.push({ batch });
  const training = trainingFlagsOf(choice);
  if (Object.keys(training).length) key.push(training);

  const system = choice.systems.map(({ name }) => name).sort();
  const parameters = Object.fromEntries(
    choice.systems.flatMap(({ overrides }) => Object.entries(overrides))
      .map(([name, value]) => [FLAGGED_PARAMETERS.includes(name) ? name : `param ${name}`, value]),
  );
  const network = networks.length ? networks : "none";
  const given = { system, ...parameters, profile, network, pretrained, recipe, model: models };
  const flags = Object.entries({ ...given, ...training, seed, seeds, engine: engines, threads, batch })
    .map((
      [flag, value],
    ) => [flag, value === true ? "given" : [value === false ? null : value].flat().join(", ")])
    .filter(([, words]) => words !== "");
  return {
    folder: join(history, fileName(machine), `${profile}-${digest(JSON.stringify(key)).slice(0, 8)}`),
    flags: Object.fromEntries(flags),
  };
}

/** A file of data is known by its values: other trajectories start a new baseline, and a new name does not. */
function trainingFlagsOf(
  { steps, loss, data, recipeChanges = {} }: SuiteChoice,
): Record<string, string | number> {
  const changes = Object.entries(recipeChanges).map(([choice, value]) => [flagOfChoice(choice), value])
    .sort();
  return {
    ...steps && { steps },
    ...loss === "data" && { loss },
    ...data && { data: `a file with the digest ${data.fingerprint.slice(0, 8)}` },
    ...Object.fromEntries(changes),
  };
}

/** So that neither the order of `--param` flags nor writing `--nu` as one makes another suite. */
function inFixedOrder(overrides: Record<string, number | undefined>): typeof overrides {
  const names = new Set([...FLAGGED_PARAMETERS, ...Object.keys(overrides).sort()]);
  return Object.fromEntries([...names].map((name) => [name, overrides[name]]));
}

/** Without the number that tells apart two files of one name. */
function stableName({ name, path }: SuiteChoice["models"][number]): string {
  return name.replace(/ \(\d+\)$/, "") === basename(path) ? basename(path) : name;
}

/** The folders of a machine's suites, or of a history's machines. */
export function foldersIn(folder: string): string[] {
  if (!existsSync(folder)) return [];
  const entries = readdirSync(folder, { withFileTypes: true });
  return entries.filter((entry) => !entry.isFile() && !entry.name.startsWith(".")).map(({ name }) =>
    join(folder, name)
  );
}

/**
 * For a night that has no baseline: how it differs from the most similar good run in the whole history. Nothing if
 * the history holds none, since then no baseline is being left behind.
 */
export async function whyNoBaseline(suite: Suite, night: NightlyRun): Promise<string | undefined> {
  const others: { folder: string; run: NightlyRun; differences: string[] }[] = [];
  for (const folder of foldersIn(dirname(dirname(suite.folder))).flatMap(foldersIn)) {
    const { nights, accepted } = await readHistory(folder);
    const run = nights.findLast(({ id, passed }) => id !== night.id && (passed || accepted.includes(id)));
    if (run) others.push({ folder, run, differences: differencesOf(folder, run, suite, night) });
  }
  others.sort((a, b) => a.differences.length - b.differences.length || b.run.id.localeCompare(a.run.id));
  if (others.length === 0) return undefined;

  const [{ folder, run, differences }] = others;
  const earlierName = run.models?.length === 1 ? run.flags?.model : undefined;
  const isRenamed = earlierName && night.models?.length === 1 && earlierName !== suite.flags.model;
  return `this run starts a new baseline, and is not judged against the earlier runs in ${
    JSON.stringify(folder)
  }: ` +
    `${differences.join("; ") || "a run on other hardware has been accepted since"}. ` +
    (isRenamed
      ? `To judge the model against those, add --name ${shellWord(earlierName)}`
      : "To go on with those, run it as they were run");
}

function differencesOf(folder: string, run: NightlyRun, suite: Suite, night: NightlyRun): string[] {
  const change = (what: string, before = "not given", after = "not given"): string[] =>
    before === after ? [] : [`${what} was ${before}, and is ${after}`];
  const place = [
    ...change("--machine", basename(dirname(folder)), basename(dirname(suite.folder))),
    ...change("the hardware", hardwareOf(run.machine), hardwareOf(night.machine)),
  ];
  if (basename(folder) === basename(suite.folder)) return place;
  const { flags } = run;
  if (!flags) return [...place, "they had other flags or another model, which that version did not record"];
  const names = Object.keys({ ...flags, ...suite.flags });
  return [...place, ...names.flatMap((name) => change(`--${name}`, flags[name], suite.flags[name]))];
}
