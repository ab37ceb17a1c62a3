// Findings and exports carry ids, which stay the same from night to night. Pages use the report's names.
import type { Finding } from "../../suites/regression/finding.ts";
import { QUANTITIES } from "../../suites/regression/quantities.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import type { Results, Role } from "../../suites/results/results.ts";
import { placedName } from "../wording.ts";

type About = Pick<Finding, "job" | "subject" | "quantity">;

const PARTS: Record<string, string> = { truth: "Ground truth", stencils: "Stencils" };

export class Names {
  readonly #runs: Results[];

  /** The first run that knows an id names it. */
  constructor(...runs: Results[]) {
    this.#runs = runs;
  }

  /** The system's title, with the seed and the engine where the run has several. */
  job(id: string): string {
    const run = this.#runs.find(({ jobs }) => jobs.some((job) => job.id === id));
    if (!run) return id;
    const { system, seed, engine } = run.jobs.find((job) => job.id === id)!;
    const title = this.#runs.flatMap(finishedJobs).find((job) => job.system === system)?.about.title ??
      system;
    const { seeds, engines } = run.settings;
    return [title, ...seeds > 1 ? [`seed ${seed}`] : [], ...engines.length > 1 ? [engine] : []].join(", ");
  }

  subject({ job, subject }: About): string {
    if (subject === undefined) return "The whole job";
    for (const finished of this.#finished(job)) {
      const contender = finished.contenders.find(({ id }) => id === subject);
      const name = contender
        ? placedName(finished, contender)
        : finished.failures?.find(({ id }) => id === subject)?.label;
      if (name) return name;
    }
    return PARTS[subject] ??
      subject.replace(/^user:/, "").replace(/^training:/, "Training of ").replace(/^training/, "Training");
  }

  /** For example `Nothing changes: valid time`. */
  measure(about: About): string {
    return this.subject(about) + (about.quantity ? `: ${QUANTITIES[about.quantity].title}` : "");
  }

  /** Undefined for a part of a job that is no contender. */
  role({ job, subject }: About): Role | undefined {
    return this.#finished(job).flatMap(({ contenders }) => contenders).find(({ id }) => id === subject)?.role;
  }

  #finished(job: string) {
    return this.#runs.flatMap(finishedJobs).filter(({ id }) => id === job);
  }
}
