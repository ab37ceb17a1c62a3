import type { CpuTarget } from "../kernels/cpu_target.ts";
import { type Load, openFmaLoad, openTrafficLoad } from "../kernels/fixed_loads.ts";
import { range } from "../support/arrays.ts";
import { Random } from "../support/random.ts";
import type { Contender } from "../systems/contender.ts";
import type { RawTimes, Timing, Timings, Workload } from "./results.ts";
import type { Tick } from "./run_options.ts";
import { medianEstimate } from "./statistics.ts";
import {
  type Lane,
  type LaneSetup,
  openLane,
  sampleLane,
  secondsSince,
  SHORTEST_SHARE,
} from "./timed_lane.ts";

export interface Entrant {
  id: string;
  contender: Contender & { members?: number };
  /** A smaller batch than the others', for an ensemble, whose every case is many rollouts. */
  batch?: number;
}

/** How many samples to take, and how long. */
export interface Sampling {
  samples: number;
  sampleSeconds: number;
  /** Rounds go on beyond `samples` until a workload has taken this long. */
  leastSeconds?: number;
  /** The traffic load lasts as long as the sample before it, up to this. The default is the shortest sample. */
  longestLoadSeconds?: number;
}

export interface Race extends LaneSetup, Sampling {
  batch: number;
  /** Where the calibration loads run. */
  cpu: CpuTarget;
  /** The default is both. */
  workloads?: Workload[];
}

const FMA_CALLS = 16;
/** Bounds the traffic load's repeats where the clock is too coarse to see one run. */
const SHORTEST_TRAFFIC_SECONDS = 5e-5;

/**
 * Times every entrant on one case and on a batch. Each round takes one sample of each, in a new order, so that a
 * slow spell of the machine falls on all alike. Both calibration loads follow every sample.
 */
export async function timeEntrants(
  entrants: Entrant[],
  race: Race,
  tick?: Tick,
): Promise<Record<string, Timings>> {
  const timings: Record<string, Timings> = Object.fromEntries(entrants.map(({ id }) => [id, {}]));
  const { workloads = ["single", "batch"] } = race;
  for (const [done, workload] of workloads.entries()) {
    using resources = new DisposableStack();
    const showShare = (share: number) => tick?.(done + share, workloads.length);
    const lanes: Lane[] = [];
    for (const { contender, batch = race.batch } of entrants) {
      lanes.push(await openLane(contender, workload === "single" ? 1 : batch, race, resources));
      showShare(0.3 * lanes.length / entrants.length);
    }
    const results = await runRounds(lanes, race, resources, (share) => showShare(0.3 + 0.7 * share));
    entrants.forEach(({ id }, i) => timings[id][workload] = results[i]);
  }
  return timings;
}

async function runRounds(
  lanes: Lane[],
  race: Race,
  resources: DisposableStack,
  showShare: (share: number) => void,
): Promise<Timing[]> {
  const { leastSeconds = 0, longestLoadSeconds = SHORTEST_SHARE * race.sampleSeconds } = race;
  const fma = resources.adopt(await openFmaLoad(race.cpu, FMA_CALLS), (load) => load.close());
  const traffic = resources.adopt(await openTrafficLoad(race.cpu), (load) => load.close());
  const trafficSeconds = Math.max(
    Math.min(...range(10).map(() => timeLoad(traffic))),
    SHORTEST_TRAFFIC_SECONDS,
  );
  const times = lanes.map((): RawTimes => ({ samples: [], fmaLoad: [], trafficLoad: [] }));
  const random = new Random(0, "timing order"), started = performance.now();
  for (let round = 1, share = 0; share < 1; round++) {
    for (const i of random.choose(lanes.length, lanes.length)) {
      const { steps, repeats, cases } = lanes[i], seconds = await sampleLane(lanes[i]);
      times[i].samples.push(seconds * race.steps / (steps * repeats * cases));
      // A shorter load would slip between a neighbour's bursts more often than the sample does.
      const matching = Math.ceil(Math.min(seconds, longestLoadSeconds) / trafficSeconds);
      times[i].trafficLoad.push(timeLoad(traffic, Math.max(matching, 1)));
      times[i].fmaLoad.push(timeLoad(fma));
    }
    share = Math.min(round / race.samples, leastSeconds ? secondsSince(started) / leastSeconds : 1);
    showShare(Math.min(share, 1));
  }
  return lanes.map(({ cases, steps, repeats, setupSeconds }, i) => (
    { cases, seconds: medianEstimate(times[i].samples), ...times[i], steps, repeats, setupSeconds }
  ));
}

function timeLoad(load: Load, runs = 1): number {
  const started = performance.now();
  for (let i = 0; i < runs; i++) load.run();
  return secondsSince(started) / runs;
}
