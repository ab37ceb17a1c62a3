import { type FloatArray, range } from "../support/arrays.ts";
import { RunError } from "../support/errors.ts";
import { type Runner, runnerOf } from "./binary.ts";
import { type Call, CALL_WORDS, REPEAT, TOGETHER } from "./calls.ts";
import type { Linked } from "./link.ts";
import type { PoolWorker } from "./worker_pool.ts";

/** The most calls that a thread is handed at once. Longer lists go in several rounds. */
export const QUEUE_CALLS = 1024;

let programs = 0;

/** A compiled program with its memory and threads. */
export class Executable<Numbers extends FloatArray = FloatArray> {
  readonly numbers: Numbers;
  readonly #words: Int32Array;
  readonly #wordsPerNumber: number;
  readonly #program = programs++;
  readonly #linked: Linked;
  readonly #runner: Runner;
  readonly #queues: number[];
  readonly #workers: PoolWorker[];
  readonly #sharedWork: Call[][][];
  #closed = false;

  constructor(
    linked: Linked,
    numbers: Numbers,
    queues: number[],
    workers: PoolWorker[],
    sharedWork: Call[][][],
  ) {
    this.numbers = numbers;
    this.#words = new Int32Array(linked.buffer, linked.byteOffset, numbers.byteLength / 4);
    this.#wordsPerNumber = numbers.BYTES_PER_ELEMENT / 4;
    this.#linked = linked;
    this.#runner = runnerOf(linked.binary);
    this.#queues = queues;
    this.#workers = workers;
    this.#sharedWork = sharedWork;
    for (const worker of workers) worker.send(this.#program, linked.binary);
    this.#join(workers.length);
  }

  view(address: number, count: number): Numbers {
    return this.numbers.subarray(address, address + count) as Numbers;
  }

  setInteger(address: number, value: number): void {
    this.#words[address * this.#wordsPerNumber] = value;
  }

  setIntegers(address: number, values: ArrayLike<number>): void {
    for (let i = 0; i < values.length; i++) this.setInteger(address + i, values[i]);
  }

  writeCalls(address: number, calls: readonly Call[], from = 0, to = calls.length): number {
    const words = this.#words;
    for (let i = from, word = address * this.#wordsPerNumber; i < to; i++) {
      for (let j = 0; j < CALL_WORDS; j++) words[word++] = calls[i][j];
    }
    return Math.max(0, to - from);
  }

  /** Runs one list of calls on each thread, and returns when all have ended. */
  run(lists: readonly (readonly Call[])[]): void {
    if (this.#closed) throw new RunError("Cannot run a rollout or a trainer that was closed. Open a new one");
    if (this.#sharedWork.length === 0) this.#runOnThreads(lists);
    else for (const call of lists.flat()) this.#walk(call, 0);
  }

  /** Does the interpreter's work here, since only this side can start other threads. The kernels must be long ones. */
  #walk([kernel, mask, ...given]: Call, offset: number): void {
    const args = given.map((argument, i) => mask >> i & 1 ? argument + offset : argument);
    if (kernel === TOGETHER) return this.#runOnThreads(this.#sharedWork[args[0]]);
    if (kernel !== REPEAT) return this.#runOnThreads([[[kernel, 0, ...args]]]);
    const [address, length, first, count, stride] = args;
    const calls = range(length).map((i) => {
      const word = address * this.#wordsPerNumber + i * CALL_WORDS;
      return [...this.#words.subarray(word, word + CALL_WORDS)];
    });
    for (let round = 0; round < count; round++) {
      for (const call of calls) this.#walk(call, first + round * stride);
    }
  }

  #runOnThreads(lists: readonly (readonly Call[])[]): void {
    let longest = 0;
    for (const calls of lists) longest = Math.max(longest, calls.length);
    for (let from = 0; from < longest; from += QUEUE_CALLS) {
      for (let thread = lists.length - 1; thread >= 0; thread--) {
        const queue = this.#queues[thread];
        const calls = lists[thread];
        const length = this.writeCalls(queue, calls, from, Math.min(calls.length, from + QUEUE_CALLS));
        if (thread > 0) this.#workers[thread - 1].begin(this.#program, queue, length);
        else this.#runner(queue, length);
      }
      this.#join(lists.length - 1, this.#runner);
    }
  }

  #join(count: number, runner?: Runner): void {
    let succeeded = true;
    for (let i = 0; i < count; i++) succeeded = this.#workers[i].finish(runner) && succeeded;
    if (!succeeded) throw new RunError("Cannot run the kernels: a worker thread failed. Use --threads 1");
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const worker of this.#workers) worker.send(this.#program);
    this.#join(this.#workers.length);
    this.#linked.release();
  }
}

/** Splits `count` items into one run of neighbours for each thread that gets any. */
export function shares(count: number, threads: number): { first: number; count: number }[] {
  const used = Math.min(count, threads);
  return Array.from({ length: used }, (_, thread) => {
    const first = Math.ceil(thread * count / used);
    return { first, count: Math.ceil((thread + 1) * count / used) - first };
  });
}
