// Rollouts of APEBench's networks on its 1D grid. The peers run the same graph with the same weights.
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { Random } from "../../runtime/support/random.ts";
import { measurePeak } from "../../suites/timing/speed/peak.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { buildNetwork, NETWORK_NAMES } from "../../surrogate/networks/catalogue.ts";
import { forwardFlops, initialWeights, tensorsOf } from "../../surrogate/networks/network.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { checkEqual } from "./check_equal.ts";
import { ownAlternatives } from "./own_alternatives.ts";
import type { PythonJob } from "./python_worker.ts";
import { type Alternative, ALTERNATIVES, type Comparison, PEERS_OF } from "./record.ts";
import { type ComparisonOptions, SideBySide, type Variant } from "./side_by_side.ts";

const POINTS = 160;
const STEPS = 20;
/** One case, and APEBench's test set. */
const BATCHES = [1, 30];

export interface ApebenchRollout {
  network: string;
  batch: number;
}

export const APEBENCH_ROLLOUTS: ApebenchRollout[] = NETWORK_NAMES
  .filter((name) => ["resnet", "unet", "fno"].includes(name))
  .flatMap((network) => BATCHES.map((batch) => ({ network, batch })));

export async function compareApebenchRollout(
  { network: text, batch }: ApebenchRollout,
  options: ComparisonOptions,
): Promise<Comparison> {
  const system = builtInSystem("burgers1d", { points: POINTS });
  const network = buildNetwork(system, text);
  const random = new Random(0, "speed", text);
  const weights = initialWeights(network, random);
  const initial = new Float32Array(batch * POINTS).map(() => random.normal());

  await using sideBySide = new SideBySide(options);
  async function open(target: CpuTarget): Promise<Variant> {
    const rollout = await cpuEngine(target).openRollout(network, [weights], { cases: batch, frames: STEPS });
    const run = async () => {
      await rollout.start(initial);
      return rollout.advance(STEPS);
    };
    const outputs = async () => ({ frames: (await run()).slice() });
    return sideBySide.adopt(`threads: ${target.threads}`, { run, outputs, close: () => rollout.close() });
  }

  const native: CpuTarget = { engine: "native", threads: options.threads };
  const peak = await measurePeak(native, 0.15);
  const ours = await open(native);
  const expected = await ours.outputs();
  sideBySide.include("native", ours);
  const include = async (name: Alternative, variant: Variant) =>
    sideBySide.include(name, variant, {
      difference: checkEqual(ALTERNATIVES[name], await variant.outputs(), expected),
    });
  for (const [name, target] of ownAlternatives(options, batch > 1)) await include(name, await open(target));

  const arrays: PythonJob["arrays"] = { initial: { shape: [batch, 1, POINTS], data: initial } };
  for (const { name, shape } of tensorsOf(network)) arrays[name] = { shape, data: weights[name] };
  const job = {
    system: system.name,
    task: "rollout",
    steps: STEPS,
    arrays,
    options: { nodes: network.nodes },
  };
  for (const peer of PEERS_OF.networks.filter((peer) => options.alternatives.includes(peer))) {
    const [fastest] = await sideBySide.ranked(await options.python!.open(`graph-${peer}`, job));
    await include(peer, fastest);
  }
  const entries = await sideBySide.timeAll(batch * STEPS);
  const work = { network: text, points: POINTS, batch, flops: forwardFlops(network) };
  return { system: system.name, part: "networks", ...work, peak, entries };
}
