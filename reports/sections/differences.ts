import { digest } from "../../runtime/support/digest.ts";
import { validCorrelationOf } from "../../suites/accuracy/accuracy.ts";
import { networksOf } from "../../suites/results/job_queries.ts";
import { bySystem, type Study, withRole } from "../studies.ts";

/** A setting in which runs of one system disagree. */
export interface Difference {
  system: string;
  setting: string;
  /** What can no longer be compared. */
  spoils: string;
  values: { runNumber: number; value: string }[];
}

const BOTH = "times and accuracy";

/** A setting that a run does not have is undefined, and differs from nothing. */
const SETTINGS: [setting: string, spoils: string, read: (study: Study) => string | number | undefined][] = [
  ["equation", BOTH, ({ job }) => job.about.formula],
  ["domain length", BOTH, ({ job: { about } }) => alongAxes(about.length, about.lengthY)],
  ["viscosity", BOTH, ({ job }) => job.about.nu],
  [
    "named parameters",
    BOTH,
    ({ job }) => Object.entries(job.about.constants ?? {}).map((pair) => pair.join(" = ")).join(", "),
  ],
  ["grid points", BOTH, ({ job: { about } }) => alongAxes(about.points, about.pointsY)],
  ["time step", BOTH, ({ job }) => job.about.dt],
  ["profile", BOTH, ({ run }) => run.settings.profile],
  ["code version", BOTH, ({ run }) => codeVersion(run)],
  ["timed steps", "times", ({ job }) => job.about.timedSteps],
  ["batch size", "batch times", batchOf],
  ["posterior draws", "the ensembles' scores", ({ job }) => job.uncertainty?.draws],
  ["scored steps", "accuracy", ({ job }) => job.contenders[0]?.scores.steps],
  ["input frames", "accuracy", ({ job }) => job.about.inputFrames ?? 1],
  ["correlation for valid time", "valid times", ({ job }) => validCorrelationOf(job.about)],
  ["test cases", "accuracy", ({ job }) => job.contenders[0]?.scores.cases],
  ["seed", "accuracy", ({ run }) => run.settings.seed],
  ["number of seeds", "accuracy", ({ run }) => run.settings.seeds],
  ["test states", "accuracy", ({ job }) => job.truth.casesKey.slice(0, 8)],
  ["origin of the network", "accuracy and verdicts", ({ job }) => networksOf(job).at(0)?.origin],
  ["training recipe", "accuracy and verdicts", ({ job }) => {
    const recipes = networksOf(job).flatMap(({ training }) => training?.recipe ?? []);
    return recipes.length ? `${recipes[0].name} ${digest(JSON.stringify(recipes)).slice(0, 6)}` : undefined;
  }],
  ["training data", "accuracy and verdicts", ({ run }) => run.settings.data?.fingerprint.slice(0, 8)],
  [
    "search for solvers",
    "verdicts",
    ({ run, job }) => run.settings.systems.find(({ name }) => name === job.system)?.sizes.ladder,
  ],
];

/** Release 0.1.0 had no setting for the batch, and one batch for all. */
function batchOf({ run: { settings }, job }: Study): string | number | undefined {
  if (settings.batch === undefined) return withRole(job, "network").at(0)?.timings.batch?.cases;
  return settings.batch ?? "each contender's best";
}

function alongAxes(x: number, y: number | undefined): string {
  return y === undefined ? String(x) : `${x} × ${y}`;
}

export function codeVersion({ version, commit, dirty }: Study["run"]): string {
  return version + (commit ? `, commit ${commit.slice(0, 7)}` : "") + (dirty ? " with changes" : "");
}

export function differencesOf(studies: Study[]): Difference[] {
  return bySystem(studies).flatMap((group) => {
    const eachRun = [...Map.groupBy(group, ({ runNumber }) => runNumber).values()].map(([first]) => first);
    return SETTINGS.flatMap(([setting, spoils, read]) => {
      const values = eachRun.filter((study) => read(study) !== undefined)
        .map((study) => ({ runNumber: study.runNumber, value: String(read(study)) }));
      const differs = new Set(values.map(({ value }) => value)).size > 1;
      return differs ? [{ system: group[0].job.about.title, setting, spoils, values }] : [];
    });
  });
}
