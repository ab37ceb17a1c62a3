// Ctrl-C normally ends the process at once. While a file is half written, it must go through `Deno.exit`, which
// removes that file. A handler runs only when the event loop turns, and kernels do not let it. That is why there is
// no handler at other times.
import { setImmediate } from "node:timers/promises";

function exitOnSignals(): Disposable {
  const handlers = new Map<Deno.Signal, () => void>([["SIGINT", () => Deno.exit(130)]]);
  if (Deno.build.os !== "windows") handlers.set("SIGTERM", () => Deno.exit(143));
  handlers.forEach((handler, signal) => Deno.addSignalListener(signal, handler));
  return {
    [Symbol.dispose]: () => handlers.forEach((handler, signal) => Deno.removeSignalListener(signal, handler)),
  };
}

/** Lets Ctrl-C end a loop cleanly, between two items or while one is awaited. */
export async function* interruptible<T>(items: AsyncIterable<T>): AsyncGenerator<T> {
  using _handlers = exitOnSignals();
  for await (const item of items) {
    yield item;
    await setImmediate();
  }
}

/** The same for work that turns the event loop itself. */
export async function whileInterruptible<T>(work: () => Promise<T>): Promise<T> {
  using _handlers = exitOnSignals();
  return await work();
}
