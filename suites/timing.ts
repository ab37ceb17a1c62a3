import type { CpuTarget } from "../kernels/cpu_target.ts";
import { Random } from "../support/random.ts";
import { secondsSince } from "../support/seconds_since.ts";
import type { Contender } from "../systems/contender.ts";
import { openCalibrationLoads } from "./calibration_loads.ts";
import type { RawTimes, Timing, Timings, Workload } from "./results.ts";
import type { Tick } from "./run_options.ts";
import { medianEstimate } from "./statistics.ts";
import { type Lane, type LaneSetup, openLane, sampleLane, SHORTEST_SHARE } from "./timed_lane.ts";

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
  const loads = await openCalibrationLoads(race.cpu, resources), fastest = lanes.map(() => Infinity);
  const times = lanes.map((): RawTimes => ({ samples: [], fmaLoad: [], trafficLoad: [] }));
  const random = new Random(0, "timing order"), started = performance.now();
  for (let round = 1, share = 0; share < 1; round++) {
    for (const i of random.choose(lanes.length, lanes.length)) {
      const { steps, frames, repeats } = lanes[i],
        { seconds, aCase } = await sampleLane(lanes[i], race.steps);
      times[i].samples.push(aCase);
      fastest[i] = Math.min(fastest[i], seconds);
      const meetings = repeats * (1 + Math.ceil(steps / frames));
      times[i].trafficLoad.push(
        loads.timeTraffic(Math.min(seconds, longestLoadSeconds), fastest[i] / meetings),
      );
      times[i].fmaLoad.push(loads.timeFma());
    }
    share = Math.min(round / race.samples, leastSeconds ? secondsSince(started) / leastSeconds : 1);
    showShare(Math.min(share, 1));
  }
  return lanes.map(({ cases, steps, repeats, setupSeconds }, i) => (
    { cases, seconds: medianEstimate(times[i].samples), ...times[i], steps, repeats, setupSeconds }
  ));
}
