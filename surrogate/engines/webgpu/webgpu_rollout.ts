import type { Dispatch, Gpu } from "../../../runtime/devices/webgpu/gpu.ts";
import type { GpuMemory } from "../../../runtime/devices/webgpu/memory.ts";
import type { DeviceCosts } from "../../../runtime/devices/webgpu/tasks/tile_cost.ts";
import { type FloatArray, range } from "../../../runtime/support/arrays.ts";
import type { Rollout, RolloutSize } from "../../../systems/contender.ts";
import { type Network, stateSizeOf, type Weights } from "../../networks/network.ts";
import { clockOf, planRollout, type RolloutCode, withFoldedNorms } from "./rollout_code.ts";

/** Some of the cases under some of the members. There are several parts only if one buffer cannot hold them all. */
interface Part {
  firstMember: number;
  firstCase: number;
  windows: GPUBuffer;
  load: Dispatch[];
  /** A step to an even frame, and one to an odd frame. */
  steps: Dispatch[][];
}

/** A run of frames is one submission and one read-back for each part, with the members side by side. */
export class WebgpuRollout implements Rollout {
  private readonly code: RolloutCode;
  private readonly stateSize: number;
  private readonly members: number;
  private readonly frames: GPUBuffer;
  private readonly clock: GPUBuffer;
  private readonly parts: Part[];
  private result = new Float32Array();
  private partResult = new Float32Array();
  private cases = 0;
  private isFresh = true;

  constructor(
    private readonly gpu: Gpu,
    private readonly memory: GpuMemory,
    costs: DeviceCosts,
    network: Network,
    members: Weights[],
    private readonly size: RolloutSize,
  ) {
    const code = this.code = planRollout(gpu, costs, network, members.length, size);
    const { workspace, lengths } = code;
    this.stateSize = stateSizeOf(network);
    this.members = members.length;
    this.frames = memory.zeros(lengths.frames);
    this.clock = memory.zeros(4);
    const clocks = [this.clock, memory.zeros(4)];
    const shared = {
      ...workspace.allocate(memory),
      activations: memory.zeros(lengths.activations),
      frames: this.frames,
    };

    this.parts = startsOf(members.length, code.members).flatMap((firstMember) => {
      // A last part that is not full repeats a member, whose frames are dropped.
      const own = range(code.members).map((i) => members[Math.min(firstMember + i, members.length - 1)]);
      const parameters = memory.filled(
        code.parameters.pack(own.map((weights) => withFoldedNorms(network, weights))),
      );
      const layers = workspace.dispatches(code.layers, { ...shared, parameters });
      return startsOf(size.cases, code.cases).map((firstCase) => {
        const windows = memory.zeros(lengths.windows);
        const at = (parity: number) => ({
          ...shared,
          windows,
          clock: clocks[parity],
          next_clock: clocks[1 - parity],
        });
        const steps = [0, 1].map((parity) => [...layers, ...workspace.dispatches(code.record, at(parity))]);
        return { firstMember, firstCase, windows, load: workspace.dispatches(code.load, at(0)), steps };
      });
    });
  }

  start(initial: FloatArray): Promise<void> {
    const { stateSize, code } = this;
    this.cases = initial.length / stateSize;
    if (this.cases > this.size.cases) {
      throw new RangeError(`A rollout for ${this.size.cases} cases was given ${this.cases}`);
    }
    const values = initial instanceof Float32Array ? initial : new Float32Array(initial);
    for (const { firstCase, windows } of this.startedParts()) {
      this.gpu.upload(windows, values.subarray(firstCase * stateSize, (firstCase + code.cases) * stateSize));
    }
    this.isFresh = true;
    return Promise.resolve();
  }

  async advance(count: number): Promise<FloatArray> {
    const { gpu, code, cases, members } = this;
    if (count > this.size.frames) {
      throw new RangeError(`A rollout of ${this.size.frames} frames at a time was asked for ${count}`);
    }
    const ofCase = count * this.stateSize;
    const length = members * cases * ofCase;
    if (length === 0) return new Float32Array();
    if (this.result.length < length) this.result = new Float32Array(length);
    const partLength = code.members * code.cases * ofCase;
    const isWhole = code.members === members && code.cases === cases;
    if (!isWhole && this.partResult.length < partLength) this.partResult = new Float32Array(partLength);

    for (const { firstMember, firstCase, load, steps } of this.startedParts()) {
      gpu.upload(this.clock, clockOf(count, this.isFresh));
      const after = [...load, ...range(count).flatMap((frame) => steps[frame % 2])];
      const into = isWhole ? this.result : this.partResult;
      await gpu.read(this.frames, { after, length: partLength, into });
      if (isWhole) continue;
      const kept = Math.min(code.cases, cases - firstCase) * ofCase;
      for (const member of range(Math.min(code.members, members - firstMember))) {
        const from = member * code.cases * ofCase;
        this.result.set(
          into.subarray(from, from + kept),
          ((firstMember + member) * cases + firstCase) * ofCase,
        );
      }
    }
    this.isFresh = false;
    return this.result.subarray(0, length);
  }

  close(): void {
    this.memory.free();
  }

  private startedParts(): Part[] {
    return this.parts.filter(({ firstCase }) => firstCase < this.cases);
  }
}

function startsOf(count: number, share: number): number[] {
  return range(Math.ceil(count / share)).map((part) => part * share);
}
