// A sweep with round, made-up times, so that a test can tell what its report ought to say.
import { verdictsFor } from "../../suites/cost/verdict.ts";
import type { JobResult } from "../../suites/results/results.ts";
import type { SweepResults } from "../../suites/sweep/sweep_plan.ts";
import { contender, sampleJob, sampleRun } from "./sample_run.ts";

/** A surrogate's speed-up in a batch; for one case it is a tenth of that. A `useless` one is fast, and worse than nothing. */
export type Made = number | "useless" | "failed";

/** The matching solver takes 0.1 ms a case in a batch, and training takes 60 s. */
function jobWith(parameter: string, value: number, surrogates: [label: string, made: Made][]): JobResult {
  const job = sampleJob();
  const byLabel = (label: string) => job.contenders.find((each) => each.label === label)!;
  const grounds = { persistence: byLabel("Nothing changes").scores };
  const networks = surrogates.filter(([, made]) => made !== "failed").map(([label, made]) => {
    const [mse, speedUp] = typeof made === "number" ? [1e-4, made] : [0.9, 1000];
    return { ...contender("network", label, mse, 1e-2 / speedUp, 1e-4 / speedUp), id: `network:${label}` };
  });
  const { id, system, seed, engine } = job;
  if (networks.length === 0) return { id, system, seed, engine, status: "failed", error: "It was stopped" };
  const others = job.contenders.filter(({ role }) => role !== "network" && role !== "ensemble");
  return {
    ...job,
    about: { ...job.about, [parameter]: value },
    contenders: [...networks, ...others],
    model: null,
    networks: [],
    uncertainty: null,
    examples: { views: [], profiles: [] },
    warnings: [],
    verdicts: networks.flatMap((surrogate) =>
      verdictsFor("mse", { surrogate, matches: [byLabel("middling")], trainingSeconds: 60, grounds })
    ),
  };
}

export function sampleSweep(
  values: number[],
  surrogates: Record<string, Made[]>,
  parameter = "dt",
): SweepResults {
  const studies = values.map((value, i) => ({
    value,
    results: sampleRun(
      jobWith(parameter, value, Object.entries(surrogates).map(([label, made]) => [label, made[i]])),
    ),
  }));
  return { parameter, studies };
}
