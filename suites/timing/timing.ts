import { setTimeout as sleep } from "node:timers/promises";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { openFmaLoad } from "../../runtime/kernels/fixed_loads.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { Random } from "../../runtime/support/random.ts";
import type { RawTimes, Timing, Timings, Workload } from "../results/results.ts";
import { medianEstimate } from "../statistics.ts";
import type { Tick } from "../study/run_options.ts";
import { openAtBestBatch } from "./best_batch.ts";
import { BusyMeter } from "./busy_machine.ts";
import type { Capacity } from "./capacity.ts";
import { PlainLoad } from "./plain_load.ts";
import { openReferenceLoads } from "./reference_loads.ts";
import { SHORTEST_SHARE, type TimeableContender, TimedRun, type TimedRunSetup } from "./timed_run.ts";

export interface TimedContender {
  id: string;
  contender: TimeableContender;
  /** In place of the usual batch, as for an ensemble, whose every case is many rollouts. */
  batch?: number;
  /** That of its device. The default is a CPU's. */
  capacity?: Capacity;
  /** With this, an error of the contender's is handed over, and costs only that contender its timings. */
  onFailure?(error: unknown): void;
}

/** How many samples to take, and how long. */
export interface Sampling {
  samples: number;
  sampleSeconds: number;
  /** Rounds go on beyond `samples` until a workload has taken this long. */
  leastSeconds?: number;
  /** Whether the plain load follows each sample too. */
  withPlainLoad?: boolean;
}

export interface SampledTimes extends RawTimes, Pick<Timing, "busy"> {
  /** As the other loads, if it was asked for. */
  plainLoad?: number[];
}

export interface TimingPlan extends TimedRunSetup, Sampling {
  /** The usual batch. */
  batch: number;
  /** Whether each contender may leave the usual batch for one that suits it better. */
  bestBatch?: boolean;
  /** How often a workload may be timed, for as long as the machine is busy. The default is once. */
  attempts?: number;
  /** Where the reference loads run. */
  cpu: CpuTarget;
  /** The default is both. */
  workloads?: Workload[];
}

/** A busy spell gets this many `sampleSeconds` to pass. */
const PAUSE = 25;
/** For the progress bar: the share of a workload's time that goes into setting up and warming up. */
const SETUP_SHARE = 0.3;

/**
 * Times every contender on one case and on a batch. Each round takes one sample of each, in a new order, so that a
 * slow spell of the machine falls on all alike. A contender that failed has no timings.
 */
export async function timeContenders(
  contenders: TimedContender[],
  plan: TimingPlan,
  tick?: Tick,
): Promise<Record<string, Timings>> {
  const timings: Record<string, Timings> = Object.fromEntries(contenders.map(({ id }) => [id, {}]));
  const failures = new Failures();
  const { workloads = ["single", "batch"] } = plan;
  for (const [done, workload] of workloads.entries()) {
    const showShare = (share: number) => tick?.(done + share, workloads.length);
    const open = (timed: TimedContender) => openRun(timed, workload, timings[timed.id].single, plan);
    const measured = await timeWhenQuiet(
      plan,
      () => timeWorkload(contenders, open, plan, failures, showShare),
    );
    for (const [id, timing] of measured.timings) timings[id][workload] = timing;
  }
  for (const timed of contenders) if (failures.has(timed)) timings[timed.id] = {};
  return timings;
}

/** Remembers which contenders have failed, so that they are not run again. */
class Failures {
  readonly #failed = new Set<TimedContender>();

  has(timed: TimedContender): boolean {
    return this.#failed.has(timed);
  }

  /** Does the work unless the contender has failed before. */
  async attempt(timed: TimedContender, work: () => Promise<void>): Promise<void> {
    if (!this.has(timed)) await this.guard(timed, work);
  }

  async guard(timed: TimedContender, work: () => Promise<void> | void): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!timed.onFailure) throw error;
      if (!this.has(timed)) timed.onFailure(error);
      this.#failed.add(timed);
    }
  }
}

function openRun(
  timed: TimedContender,
  workload: Workload,
  lone: Timing | undefined,
  plan: TimingPlan,
): Promise<TimedRun> {
  const { contender, batch = plan.batch, capacity } = timed;
  const setup = { ...plan, capacity };
  if (workload === "single") return TimedRun.open(contender, 1, setup);
  if (!plan.bestBatch) return TimedRun.open(contender, batch, setup);
  return openAtBestBatch(contender, batch, lone?.seconds.value ?? undefined, setup);
}

interface Rounds {
  /** By contender id. */
  timings: Map<string, Timing>;
  busy: number | undefined;
}

/** Keeps the quietest attempt whole, since samples from different attempts were not interleaved. */
async function timeWhenQuiet(
  { attempts = 1, sampleSeconds }: TimingPlan,
  time: () => Promise<Rounds>,
): Promise<Rounds> {
  let quietest = await time();
  for (let attempt = 2; attempt <= attempts && quietest.busy; attempt++) {
    await sleep(1000 * PAUSE * sampleSeconds);
    const again = await time();
    if ((again.busy ?? 0) < quietest.busy) quietest = again;
  }
  return quietest;
}

/** One attempt, from the set-up on, since a busy machine misleads the search for a batch as well. */
async function timeWorkload(
  contenders: TimedContender[],
  open: (timed: TimedContender) => Promise<TimedRun>,
  plan: TimingPlan,
  failures: Failures,
  showShare: (share: number) => void,
): Promise<Rounds> {
  await using resources = new AsyncDisposableStack();
  const runs = new Map<TimedContender, TimedRun>();
  for (const [i, timed] of contenders.entries()) {
    await failures.attempt(timed, async () => {
      const run = await open(timed);
      resources.defer(() => failures.guard(timed, () => run.close()));
      await run.warmUp();
      runs.set(timed, run);
    });
    showShare(SETUP_SHARE * (i + 1) / contenders.length);
  }
  return await runRounds(runs, plan, failures, (share) => showShare(SETUP_SHARE + (1 - SETUP_SHARE) * share));
}

/** The reference loads follow every sample, and a probe for other programs follows every round. */
async function runRounds(
  runs: Map<TimedContender, TimedRun>,
  plan: TimingPlan,
  failures: Failures,
  showShare: (share: number) => void,
): Promise<Rounds> {
  using resources = new DisposableStack();
  const { leastSeconds = 0 } = plan;
  const longestLoadSeconds = SHORTEST_SHARE * plan.sampleSeconds;
  const loads = await openReferenceLoads(plan.cpu, resources);
  const plain = plan.withPlainLoad ? await PlainLoad.open(plan.cpu.threads) : undefined;
  const probeLoad = resources.adopt(await openFmaLoad(plan.cpu), (load) => load.close());
  const meter = new BusyMeter(probeLoad, plan.cpu.threads);
  const records = [...runs].map(([timed, run]) => {
    const times: RawTimes = { samples: [], fmaLoad: [], trafficLoad: [] };
    return { timed, run, times, plainTimes: [] as number[], secondsBetweenMeetings: Infinity };
  });
  const random = new Random(0, "timing order");
  const started = performance.now();
  for (let round = 1, share = 0; share < 1; round++) {
    for (const i of random.choose(records.length, records.length)) {
      const record = records[i];
      const { timed, run, times } = record;
      await failures.attempt(timed, async () => {
        const { seconds, caseSeconds } = await run.sample();
        // The threads meet once at the start, and once for each call.
        const meetings = run.repeats * (1 + Math.ceil(run.steps / run.frames));
        record.secondsBetweenMeetings = Math.min(record.secondsBetweenMeetings, seconds / meetings);
        const loadSeconds = Math.min(seconds, longestLoadSeconds);
        times.samples.push(caseSeconds);
        if (plain) record.plainTimes.push(plain.time(seconds));
        times.trafficLoad.push(loads.timeTraffic(loadSeconds, record.secondsBetweenMeetings));
        times.fmaLoad.push(loads.timeFma());
      });
    }
    meter.probe();
    share = Math.min(round / plan.samples, leastSeconds ? secondsSince(started) / leastSeconds : 1);
    showShare(Math.min(share, 1));
  }

  const busy = meter.busyShare();
  const timings = new Map<string, Timing>();
  for (const { timed, run: { cases, steps, repeats, setupSeconds }, times, ...record } of records) {
    if (failures.has(timed)) continue;
    const seconds = medianEstimate(times.samples);
    const factor = plain?.factorForMeetings(record.secondsBetweenMeetings);
    const plainLoad = factor && { plainLoad: record.plainTimes.map((seconds) => factor * seconds) };
    timings.set(timed.id, {
      cases,
      seconds,
      ...times,
      ...plainLoad || {},
      steps,
      repeats,
      setupSeconds,
      ...busy && { busy },
    });
  }
  return { timings, busy };
}
