import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import {
  batchesOf,
  flopsOf,
  inputsOf,
  type NetworkJob,
  STEPS,
} from "../../suites/timing/speed/network_job.ts";
import { openNetworkWork } from "../../suites/timing/speed/network_work.ts";
import { measurePeak } from "../../suites/timing/speed/peak.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { tensorsOf } from "../../surrogate/networks/network.ts";
import { stateShape } from "../../systems/system.ts";
import { checkEqual } from "./check_equal.ts";
import { ownRivals } from "./own_rivals.ts";
import type { PythonJob } from "./python_worker.ts";
import { type Entrant, type RaceOptions, Track } from "./race.ts";
import { PEERS_OF, type Race, type Rival, RIVALS } from "./record.ts";

function pythonJob(job: NetworkJob): PythonJob {
  const { system, task, batch } = job;
  const { initial, weights } = inputsOf(job);
  const arrays: PythonJob["arrays"] = { initial: { shape: [batch, ...stateShape(system)], data: initial } };
  for (const { name, shape } of tensorsOf(buildNetwork(system))) {
    if (name !== "log_beta") arrays[name] = { shape, data: weights[name] };
  }
  return { system: system.name, task, steps: STEPS[task], arrays, options: {} };
}

export async function networkRace(job: NetworkJob, options: RaceOptions): Promise<Race> {
  const { system, task, batch } = job;
  const native: CpuTarget = { engine: "native", threads: options.threads };
  await using track = new Track(options);
  const open = async (target: CpuTarget) =>
    track.adopt(`threads: ${target.threads}`, await openNetworkWork(job, cpuEngine(target)));

  const peak = await measurePeak(native, 0.15);
  const ours = await open(native);
  const expected = await ours.outputs();
  track.enter("native", ours);
  const enter = async (name: Rival, entrant: Entrant) =>
    track.enter(name, entrant, { difference: checkEqual(RIVALS[name], await entrant.outputs(), expected) });

  for (const [name, target] of ownRivals(options, batch >= batchesOf(system).large)) {
    await enter(name, await open(target));
  }
  for (const peer of PEERS_OF[task].filter((peer) => options.rivals.includes(peer))) {
    const [fastest] = await track.ranked(await options.python!.open(peer, pythonJob(job)));
    await enter(peer, fastest);
  }
  const entries = await track.race(batch * STEPS[task]);
  return { system: system.name, part: task, batch, flops: flopsOf(job), peak, entries };
}
