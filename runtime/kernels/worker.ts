import { parentPort } from "node:worker_threads";
import { type Binary, type Runner, runnerOf } from "./binary.ts";
import {
  ADDRESS,
  announce,
  awaitChange,
  claim,
  FAILED,
  FINISHED,
  LENGTH,
  ORDERED,
  PROGRAM,
  READ_MESSAGE,
} from "./mailbox.ts";
import { PLAIN_WORK, plainWork } from "./plain_work.ts";

/** Attaches a program, or without a binary forgets it. */
export interface WorkerMessage {
  mailbox: Int32Array;
  program: number;
  binary?: Binary;
}

const runners = new Map<number, Runner>();

parentPort!.on("message", ({ mailbox, program, binary }: WorkerMessage) => {
  let order = Atomics.load(mailbox, ORDERED);
  claim(mailbox, order);
  const carryOut = (task: () => unknown): void => {
    try {
      task();
    } catch {
      mailbox[FAILED] = 1;
    }
    announce(mailbox, FINISHED, order);
  };
  carryOut(() => binary ? runners.set(program, runnerOf(binary)) : runners.delete(program));

  const run = () =>
    mailbox[PROGRAM] === PLAIN_WORK
      ? plainWork(mailbox[LENGTH])
      : runners.get(mailbox[PROGRAM])!(mailbox[ADDRESS], mailbox[LENGTH]);
  while (true) {
    order = awaitChange(mailbox, ORDERED, order);
    if (!claim(mailbox, order)) continue;
    if (mailbox[PROGRAM] === READ_MESSAGE) return;
    carryOut(run);
  }
});
