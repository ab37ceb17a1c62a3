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
import { ownAlternatives } from "./own_alternatives.ts";
import type { PythonJob } from "./python_worker.ts";
import { type ComparisonOptions, SideBySide, type Variant } from "./side_by_side.ts";
import { type Alternative, ALTERNATIVES, type Comparison, PEERS_OF } from "./record.ts";

function pythonJob(job: NetworkJob): PythonJob {
  const { system, task, batch } = job;
  const { initial, weights } = inputsOf(job);
  const arrays: PythonJob["arrays"] = { initial: { shape: [batch, ...stateShape(system)], data: initial } };
  for (const { name, shape } of tensorsOf(buildNetwork(system))) {
    if (name !== "log_beta") arrays[name] = { shape, data: weights[name] };
  }
  return { system: system.name, task, steps: STEPS[task], arrays, options: {} };
}

export async function compareNetworks(job: NetworkJob, options: ComparisonOptions): Promise<Comparison> {
  const { system, task, batch } = job;
  const native: CpuTarget = { engine: "native", threads: options.threads };
  await using sideBySide = new SideBySide(options);
  const open = async (target: CpuTarget) =>
    sideBySide.adopt(`threads: ${target.threads}`, await openNetworkWork(job, cpuEngine(target)));

  const peak = await measurePeak(native, 0.15);
  const ours = await open(native);
  const expected = await ours.outputs();
  sideBySide.include("native", ours);
  const include = async (name: Alternative, variant: Variant) =>
    sideBySide.include(name, variant, {
      difference: checkEqual(ALTERNATIVES[name], await variant.outputs(), expected),
    });

  for (const [name, target] of ownAlternatives(options, batch >= batchesOf(system).large)) {
    await include(name, await open(target));
  }
  for (const peer of PEERS_OF[task].filter((peer) => options.alternatives.includes(peer))) {
    const [fastest] = await sideBySide.ranked(await options.python!.open(peer, pythonJob(job)));
    await include(peer, fastest);
  }
  const entries = await sideBySide.timeAll(batch * STEPS[task]);
  return { system: system.name, part: task, batch, flops: flopsOf(job), peak, entries };
}
