import type { Dispatch, Gpu } from "../../runtime/devices/webgpu/gpu.ts";
import { NUMBER_BYTES } from "../../runtime/devices/webgpu/gpu.ts";
import type { GpuMemory } from "../../runtime/devices/webgpu/memory.ts";
import { sum } from "../../runtime/support/arrays.ts";
import type { Program } from "./program.ts";
import { ORDER_NUMBERS, type Shader } from "./shaders.ts";

/** One piece of a run. Shaders read it as `order`. */
export interface Order {
  /** How often each routine of the program runs. */
  repeats: number[];
  /** The length of a time step. */
  step: number;
  /** How far through its cycle the frame lies, up to 1. */
  share: number;
  /** The frame's number since the start, and its place among the `slots` that are read back together. */
  frame: number;
  slot: number;
  slots: number;
}

/**
 * What one submission may hold. A desktop resets a card that is busy for about two seconds, and these take a slow one
 * a fraction of that. Meanwhile the host records the next submission.
 */
const MOST = { operations: 5e10, depth: 5e7, dispatches: 2048 };
/** A spread program binds each order by its place in the buffer, and WebGPU wants 256 bytes between such places. */
const SPREAD_ORDERS = { count: 64, numbers: 64 };

/** Turns orders into submissions of one program, on the buffers of one batch. */
export class Runner {
  readonly #capacity: number;
  readonly #orderNumbers: number;
  readonly #orderBuffer: GPUBuffer;
  readonly #integers: Uint32Array;
  readonly #floats: Float32Array;
  /** By the place of an order in the buffer, and then by routine. */
  readonly #prepared: Dispatch[][][] = [];

  /** `buffers` are those that every shader binds after the orders. A run rarely has more than `usualOrders`. */
  constructor(
    private readonly gpu: Gpu,
    memory: GpuMemory,
    private readonly program: Program,
    private readonly buffers: GPUBuffer[],
    usualOrders: number,
  ) {
    const isWhole = program.kind === "whole";
    this.#capacity = isWhole ? usualOrders : Math.min(usualOrders, SPREAD_ORDERS.count);
    this.#orderNumbers = isWhole ? ORDER_NUMBERS : SPREAD_ORDERS.numbers;
    this.#integers = new Uint32Array(this.#capacity * this.#orderNumbers);
    this.#floats = new Float32Array(this.#integers.buffer);
    this.#orderBuffer = memory.zeros(this.#integers.length);
    // Compiling belongs to the set-up.
    this.#dispatchesAt(0);
  }

  /** Submits all of the work but its last part. That is returned, and the caller submits it before the next run. */
  run(orders: Iterable<Order>, cases: number): Dispatch[] {
    let last: Dispatch[] = [];
    for (const part of this.#parts(orders, cases)) {
      if (last.length > 0) this.gpu.submit(last);
      this.#upload(part);
      last = this.#dispatchesOf(part, cases);
    }
    return last;
  }

  /** Cuts the orders into submissions, in the middle of an order if need be. */
  *#parts(orders: Iterable<Order>, cases: number): Generator<Order[]> {
    const { kind, efforts } = this.program;
    const turnShare = kind === "whole" ? 2 / this.gpu.limits.loopTurns : 0;
    const shares = efforts.map(({ operations, depth, dispatches, turns }) =>
      Math.max(
        cases * operations / MOST.operations,
        depth / MOST.depth,
        dispatches / MOST.dispatches,
        turns * turnShare,
      )
    );
    // A software driver walks once through a loop that has no turns to make.
    const orderShare = (1 + sum(efforts.map(({ turns }) => turns))) * turnShare;

    let part: Order[] = [];
    let room = 1;
    for (const order of orders) {
      let piece: Order | undefined;
      for (let routine = 0; routine < shares.length; routine++) {
        const share = shares[routine];
        for (let left = share > 0 ? order.repeats[routine] : 0; left > 0;) {
          const isFull = piece ? room < share : room < share + orderShare || part.length === this.#capacity;
          if (isFull && part.length > 0) {
            yield part;
            [part, room, piece] = [[], 1, undefined];
          }
          if (!piece) {
            part.push(piece = { ...order, repeats: [0, 0, 0, 0] });
            room -= orderShare;
          }
          const taken = Math.min(left, Math.max(1, Math.floor(room / share)));
          piece.repeats[routine] += taken;
          room -= taken * share;
          left -= taken;
        }
      }
    }
    if (part.length > 0) yield part;
  }

  #upload(orders: Order[]): void {
    orders.forEach(({ repeats, step, share, frame, slot, slots }, n) => {
      const start = n * this.#orderNumbers;
      this.#integers.set([...repeats, 0, 0, frame, slot, slots, orders.length], start);
      this.#floats[start + 4] = step;
      this.#floats[start + 5] = share;
    });
    this.gpu.upload(this.#orderBuffer, this.#integers.subarray(0, orders.length * this.#orderNumbers));
  }

  #dispatchesOf(orders: Order[], cases: number): Dispatch[] {
    const forCases = (dispatch: Dispatch): Dispatch => ({
      ...dispatch,
      workgroups: [dispatch.workgroups[0], cases, 1],
    });
    if (this.program.kind === "whole") return this.#dispatchesAt(0)[0].map(forCases);
    const dispatches: Dispatch[] = [];
    orders.forEach(({ repeats }, place) =>
      this.#dispatchesAt(place).forEach((routine, n) => {
        const once = routine.map(forCases);
        for (let round = 0; round < repeats[n]; round++) dispatches.push(...once);
      })
    );
    return dispatches;
  }

  #dispatchesAt(place: number): Dispatch[][] {
    const { program, gpu, buffers } = this;
    const orders = { buffer: this.#orderBuffer, offset: place * this.#orderNumbers * NUMBER_BYTES };
    const prepare = ({ code, workgroups }: Shader) => gpu.dispatch(code, [orders, ...buffers], [workgroups]);
    const routines = program.kind === "whole" ? [[program.shader]] : program.shaders;
    return this.#prepared[place] ??= routines.map((shaders) => shaders.map(prepare));
  }
}
