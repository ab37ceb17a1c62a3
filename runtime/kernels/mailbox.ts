// The main thread hands work to a worker through a few shared words. These constants are their indices, and words that
// different threads write lie on different cache lines. Each piece of work is an order with a running number.
// ORDERED holds the last order given, CLAIMED the last that either thread took on, and FINISHED the last that the
// worker ended.
export const ORDERED = 0;
export const CLAIMED = 1;
export const PROGRAM = 2;
export const ADDRESS = 3;
export const LENGTH = 4;
export const FINISHED = 32;
export const FAILED = 33;
export const MAILBOX_WORDS = 96;
/** In place of a program: read the waiting message. */
export const READ_MESSAGE = -1;

/** The word that is 1 while a thread sleeps until `counter` changes. */
const asleepFlag = (counter: number): number => counter === ORDERED ? 64 : 65;

// In a virtual machine a wake-up can take longer than a whole update, and a worker that is always woken too
// late does no work at all. So a thread spins through the usual gaps between stages before it sleeps.
const SPIN_MILLISECONDS = 3;
const pause = (Atomics as { pause?: () => void }).pause ?? (() => {});

/** Returns the value of `ORDERED` or `FINISHED` once it is no longer `value`. */
export function awaitChange(mailbox: Int32Array, counter: number, value: number): number {
  for (let spins = 1, deadline = Infinity;; spins++) {
    const now = Atomics.load(mailbox, counter);
    if (now !== value) return now;
    pause();
    if (spins % 1024) continue;
    deadline = Math.min(deadline, performance.now() + SPIN_MILLISECONDS);
    if (performance.now() > deadline) break;
  }
  const flag = asleepFlag(counter);
  Atomics.store(mailbox, flag, 1);
  while (Atomics.load(mailbox, counter) === value) Atomics.wait(mailbox, counter, value);
  Atomics.store(mailbox, flag, 0);
  return Atomics.load(mailbox, counter);
}

export function announce(mailbox: Int32Array, counter: number, order: number): void {
  Atomics.store(mailbox, counter, order);
  if (Atomics.load(mailbox, asleepFlag(counter))) Atomics.notify(mailbox, counter);
}

/** Takes on an order. Both threads may try, and exactly one of them gets true. */
export function claim(mailbox: Int32Array, order: number): boolean {
  const before = (order - 1) | 0;
  return Atomics.compareExchange(mailbox, CLAIMED, before, order) === before;
}
