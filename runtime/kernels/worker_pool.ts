import { Worker } from "node:worker_threads";
import { RunError } from "../support/errors.ts";
import type { Binary, Runner } from "./binary.ts";
import {
  ADDRESS,
  announce,
  awaitChange,
  claim,
  FAILED,
  FINISHED,
  LENGTH,
  MAILBOX_WORDS,
  ORDERED,
  PROGRAM,
  READ_MESSAGE,
} from "./mailbox.ts";
import type { WorkerMessage } from "./worker.ts";

/** One thread beside the main one. It serves every open program, and never keeps the process alive. */
export class PoolWorker {
  readonly #mailbox = new Int32Array(new SharedArrayBuffer(4 * MAILBOX_WORDS));
  readonly #thread = new Worker(new URL("./worker.ts", import.meta.url));
  readonly online: Promise<void> = new Promise((resolve, reject) => {
    this.#thread.once("online", () => resolve(void this.#thread.unref()));
    this.#thread.once("error", (error: Error) => {
      reject(new RunError(`Cannot start a worker thread: ${error.message}. Use --threads 1`));
    });
  });

  begin(program: number, address: number, length: number): void {
    const mailbox = this.#mailbox;
    mailbox[PROGRAM] = program;
    mailbox[ADDRESS] = address;
    mailbox[LENGTH] = length;
    announce(mailbox, ORDERED, (mailbox[ORDERED] + 1) | 0);
  }

  /**
   * Waits for the work that was begun, and says whether it ran without an error. On a busy machine the worker
   * may not even have been given a core yet: `runner` then does the same work here, with the same result.
   */
  finish(runner?: Runner): boolean {
    const mailbox = this.#mailbox;
    const order = mailbox[ORDERED];
    if (runner && claim(mailbox, order)) {
      runner(mailbox[ADDRESS], mailbox[LENGTH]);
      return true;
    }
    for (let seen = Atomics.load(mailbox, FINISHED); seen !== order;) {
      seen = awaitChange(mailbox, FINISHED, seen);
    }
    if (!mailbox[FAILED]) return true;
    mailbox[FAILED] = 0;
    return false;
  }

  /** Begins to attach a program, or without a binary to forget it. */
  send(program: number, binary?: Binary): void {
    this.begin(READ_MESSAGE, 0, 0);
    this.#thread.postMessage({ mailbox: this.#mailbox, program, binary } satisfies WorkerMessage);
  }
}

const workers: PoolWorker[] = [];

export async function poolWorkers(count: number): Promise<PoolWorker[]> {
  while (workers.length < count) workers.push(new PoolWorker());
  const chosen = workers.slice(0, count);
  await Promise.all(chosen.map((worker) => worker.online));
  return chosen;
}
