import type { Executable } from "../../../runtime/kernels/executable.ts";
import { maxAbs } from "../../../runtime/support/arrays.ts";
import { stateSizeOf } from "../../networks/network.ts";
import type { TrainerSpec } from "../engine.ts";
import type { TrainingMemory } from "./layer_calls.ts";

/** A trainer's windows and targets, as plain arrays. Each update tells the blocks which of them to work on. */
export class WindowPool {
  readonly #memory: TrainingMemory;
  readonly #spec: TrainerSpec;
  readonly #windowSize: number;
  readonly #windows: number;
  readonly #targets: number;

  constructor(memory: TrainingMemory, spec: TrainerSpec) {
    const { network, pool, batch, unroll, loss } = spec;
    this.#memory = memory;
    this.#spec = spec;
    this.#windowSize = network.history * stateSizeOf(network);
    // Lanes without a case use one more slot, which is cleared before each use.
    this.#windows = memory.program.allocate((pool + 1) * this.#windowSize);
    this.#targets = memory.program.allocate(loss.takesTargets ? batch * unroll * stateSizeOf(network) : 0);
  }

  #addressOf(slot: number): number {
    return this.#windows + slot * this.#windowSize;
  }

  /** A view of `count` windows. */
  view(executable: Executable<Float32Array>, firstSlot: number, count = 1): Float32Array {
    return executable.view(this.#addressOf(firstSlot), count * this.#windowSize);
  }

  restart(executable: Executable<Float32Array>, slot: number, states: Float32Array, limit?: number): void {
    const window = this.view(executable, slot);
    if (limit !== undefined && maxAbs(window) < limit) return;
    for (let offset = 0; offset < window.length; offset += states.length) window.set(states, offset);
  }

  /** Marks the lanes that hold a case. */
  fillMasks({ numbers }: Executable<Float32Array>): void {
    const { plan: { tiling: { lanes, cases } }, store } = this.#memory;
    for (let lane = 0; lane < this.#spec.batch * lanes / cases; lane++) {
      numbers[store.mask + Math.floor(lane / lanes) * store.stride + lane % lanes] = 1;
    }
  }

  /** Points the blocks' tables at these slots, and at their targets if there are any. */
  select(executable: Executable<Float32Array>, slots: Int32Array, targets?: Float32Array): void {
    const { plan: { tiling, blocks }, store } = this.#memory;
    const { batch, pool: spareSlot } = this.#spec;
    const places = blocks * tiling.cases;
    for (let i = 0; i < places; i++) {
      const entry = Math.floor(i / tiling.cases) * store.stride + i % tiling.cases;
      executable.setInteger(store.windowTable + entry, this.#addressOf(i < batch ? slots[i] : spareSlot));
      if (targets) {
        executable.setInteger(store.targetTable + entry, this.#targets + i % batch * targets.length / batch);
      }
    }
    if (places > batch) this.view(executable, spareSlot).fill(0);
    if (targets) executable.numbers.set(targets, this.#targets);
  }
}
