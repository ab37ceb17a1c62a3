import { type FloatArray, range } from "../support/arrays.ts";
import { checkMemory } from "../support/check_room.ts";
import { Builder, type KernelCode, type VectorFormat } from "./builder.ts";
import { type Call, CALL_WORDS, callOf, type Kernel, type Plan } from "./calls.ts";
import { findCompiler } from "./compiler.ts";
import type { CpuTarget } from "./cpu_target.ts";
import type { Index } from "./affine_index.ts";
import { addressableBytes, link } from "./link.ts";
import { Machine, QUEUE_CALLS } from "./machine.ts";
import { poolWorkers } from "./worker_pool.ts";

/** Two cache lines, since some CPUs fetch them in pairs: threads never share what is allocated apart. */
const ALIGNMENT_BYTES = 128;

/** Kernels, plans and a memory map in the making. `start` compiles them into a machine. */
export class Program {
  readonly target: CpuTarget;
  readonly format: VectorFormat;
  readonly #kernels = new Map<string, { id: number; code: KernelCode }>();
  readonly #fills: ((machine: Machine) => void)[] = [];
  #size = 0;

  /** `bytes` is the size of a number. `mostLanes` narrows the vectors, down to 128 bits. */
  constructor(target: CpuTarget, bytes: 4 | 8, mostLanes = Infinity) {
    const { vectorBytes, registers } = target.engine === "native"
      ? findCompiler()!
      : { vectorBytes: 16, registers: 14 };
    const lanes = Math.max(16 / bytes, Math.min(vectorBytes / bytes, 2 ** Math.ceil(Math.log2(mostLanes))));
    this.target = target;
    this.format = { lanes, bytes, registers };
  }

  /** Kernels with the same code are compiled once. */
  kernel(write: (k: Builder, ...args: Index[]) => void): Kernel {
    const builder = new Builder(this.format);
    write(builder, ...builder.arguments);
    const key = JSON.stringify(builder.code, (_, value) => value instanceof Map ? [...value].join() : value);
    if (!this.#kernels.has(key)) this.#kernels.set(key, { id: this.#kernels.size + 1, code: builder.code });
    const { id } = this.#kernels.get(key)!;
    return (...args) => callOf(id, args);
  }

  /** The address of `count` zeroed numbers. A vector that starts inside them may run over their end. */
  allocate(count: number): number {
    const address = this.#size, unit = ALIGNMENT_BYTES / this.format.bytes;
    this.#size += Math.ceil((count + this.format.lanes) / unit) * unit;
    const { engine } = this.target, remedy = "Use fewer points, cases or draws";
    checkMemory(
      this.#size * this.format.bytes,
      `run this on ${engine}`,
      remedy,
      addressableBytes(engine, this.format),
    );
    return address;
  }

  /** How far the next allocation is from `address`. */
  sizeSince(address: number): number {
    return this.#size - address;
  }

  table(values: ArrayLike<number>): number {
    const address = this.allocate(values.length);
    this.#fills.push((machine) => machine.numbers.set(values, address));
    return address;
  }

  /** A table for `lookUp`. */
  integers(values: ArrayLike<number>): number {
    const address = this.allocate(values.length);
    this.#fills.push((machine) => machine.setIntegers(address, values));
    return address;
  }

  plan(calls: Call[]): Plan {
    const address = this.allocate(calls.length * CALL_WORDS);
    this.#fills.push((machine) => machine.writeCalls(address, calls));
    return { address, length: calls.length };
  }

  /** `threads` may be fewer than the target's, where there is no work for the rest. */
  async start<Numbers extends FloatArray = FloatArray>(
    threads = this.target.threads,
  ): Promise<Machine<Numbers>> {
    const queues = range(threads).map(() => this.allocate(QUEUE_CALLS * CALL_WORDS));
    const kernels = [...this.#kernels.values()].map(({ code }) => code);
    const [linked, workers] = await Promise.all([
      link(this.target.engine, kernels, this.format, this.#size * this.format.bytes),
      poolWorkers(threads - 1),
    ]);
    const View = this.format.bytes === 4 ? Float32Array : Float64Array;
    const numbers = new View(linked.buffer as ArrayBuffer, linked.byteOffset, this.#size) as Numbers;
    const machine = new Machine(linked, numbers, queues, workers);
    for (const fill of this.#fills.splice(0)) fill(machine);
    return machine;
  }
}
