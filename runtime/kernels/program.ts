import { type FloatArray, range } from "../support/arrays.ts";
import { checkMemory } from "../support/check_room.ts";
import type { Index } from "./affine_index.ts";
import { ARGUMENTS, Builder, type KernelCode, type VectorFormat } from "./builder.ts";
import {
  type Call,
  CALL_WORDS,
  type CallList,
  callOf,
  type Kernel,
  type Signature,
  TOGETHER,
} from "./calls.ts";
import { findCompiler } from "./compiler.ts";
import type { CpuTarget } from "./cpu_target.ts";
import { Executable, QUEUE_CALLS } from "./executable.ts";
import { addressableBytes, link } from "./link.ts";
import { poolWorkers } from "./worker_pool.ts";

/** Two cache lines, since some CPUs fetch them in pairs: threads never share what is allocated apart. */
const ALIGNMENT_BYTES = 128;

/** Kernels, lists of calls and a memory map in the making. `start` compiles them into an executable. */
export class Program {
  readonly target: CpuTarget;
  readonly format: VectorFormat;
  readonly #kernels = new Map<string, { id: number; code: KernelCode }>();
  readonly #fills: ((executable: Executable) => void)[] = [];
  readonly #sharedWork: Call[][][] = [];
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

  /** Records a kernel. `write` gets a variable for each argument. Kernels with the same code are compiled once. */
  kernel<S extends Signature>(
    signature: S,
    write: (k: Builder, args: Record<keyof S, Index>) => void,
  ): Kernel<S> {
    const names = Object.keys(signature);
    if (names.length > ARGUMENTS) throw new RangeError(`A kernel takes at most ${ARGUMENTS} arguments`);
    const builder = new Builder(this.format);
    write(
      builder,
      Object.fromEntries(names.map((name, i) => [name, builder.arguments[i]])) as Record<keyof S, Index>,
    );
    const key = JSON.stringify(builder.code, (_, value) => value instanceof Map ? [...value].join() : value);
    if (!this.#kernels.has(key)) this.#kernels.set(key, { id: this.#kernels.size + 1, code: builder.code });
    const { id } = this.#kernels.get(key)!;
    return (args) => callOf(id, names.map((name) => args[name]));
  }

  /** The address of `count` zeroed numbers. A vector that starts inside them may run over their end. */
  allocate(count: number): number {
    const address = this.#size;
    const unit = ALIGNMENT_BYTES / this.format.bytes;
    this.#size += Math.ceil((count + this.format.lanes) / unit) * unit;
    const { engine } = this.target;
    const remedy = "Use fewer points, cases or draws";
    checkMemory(
      this.#size * this.format.bytes,
      `run this on ${engine}`,
      remedy,
      addressableBytes(engine, this.format.bytes),
    );
    return address;
  }

  /** How far the next allocation is from `address`. */
  sizeSince(address: number): number {
    return this.#size - address;
  }

  table(values: ArrayLike<number>): number {
    const address = this.allocate(values.length);
    this.#fills.push((executable) => executable.numbers.set(values, address));
    return address;
  }

  /** A table for `lookUp`. */
  integers(values: ArrayLike<number>): number {
    const address = this.allocate(values.length);
    this.#fills.push((executable) => executable.setIntegers(address, values));
    return address;
  }

  callList(calls: Call[]): CallList {
    const address = this.allocate(calls.length * CALL_WORDS);
    this.#fills.push((executable) => executable.writeCalls(address, calls));
    return { address, length: calls.length };
  }

  /**
   * A call that runs each list on a thread of its own, and ends when all have. It lets threads share one piece of
   * work, so a program that has such a call must be given only one list to run.
   */
  together(lists: Call[][]): Call {
    return callOf(TOGETHER, [this.#sharedWork.push(lists) - 1]);
  }

  /** `threads` may be fewer than the target's, where there is no work for the rest. */
  async start<Numbers extends FloatArray = FloatArray>(
    threads = this.target.threads,
  ): Promise<Executable<Numbers>> {
    threads = Math.max(threads, ...this.#sharedWork.map((lists) => lists.length));
    const queues = range(threads).map(() => this.allocate(QUEUE_CALLS * CALL_WORDS));
    const kernels = [...this.#kernels.values()].map(({ code }) => code);
    const [linked, workers] = await Promise.all([
      link(this.target.engine, kernels, this.format, this.#size * this.format.bytes),
      poolWorkers(threads - 1),
    ]);
    const View = this.format.bytes === 4 ? Float32Array : Float64Array;
    const numbers = new View(linked.buffer as ArrayBuffer, linked.byteOffset, this.#size) as Numbers;
    const executable = new Executable(linked, numbers, queues, workers, this.#sharedWork);
    for (const fill of this.#fills.splice(0)) fill(executable);
    return executable;
  }
}
