// The child process that runs a TypeScript or ONNX model. `../protocol.ts` describes the conversation.
import { bytesOf, type FloatArray, product } from "../../../runtime/support/arrays.ts";
import { secondsSince } from "../../../runtime/support/clock.ts";
import { messageOf } from "../../../runtime/support/errors.ts";
import { receiveArray, sendArray } from "../exchange_file.ts";
import { Misfit } from "../model_error.ts";
import { kindOf } from "../model_request.ts";
import { leadProcessGroup } from "../process_group.ts";
import {
  carrierOf,
  type Failure,
  type InputPlan,
  type Message,
  type Requests,
  SET_UP_ALLOWANCE,
} from "../protocol.ts";
import type { HostedModel } from "./hosted_model.ts";
import { loadModule } from "./module_model.ts";
import { loadOnnx, loadOnnxRuntime } from "./onnx_model.ts";
import { checkedNumbers, Feeder, SteppingLoop } from "./stepping_loop.ts";

const SIGN_OF_LIFE_MS = 100;

const [marker, exchangePath] = Deno.args;
const exchange = Deno.openSync(exchangePath, { read: true, write: true });
if (Deno.build.os !== "windows") Deno.removeSync(exchangePath);

let model: HostedModel;
const loops = new Map<number, SteppingLoop>();
let lastSent = 0;

function send(message: Message): void {
  let bytes = bytesOf(new TextEncoder().encode(`\n${marker}${JSON.stringify(message)}\n`));
  while (bytes.length) bytes = bytes.subarray(Deno.stdout.writeSync(bytes));
  lastSent = performance.now();
}

function showLife(): void {
  if (performance.now() - lastSent > SIGN_OF_LIFE_MS) send({ allowance: 1 });
}

function receiveWindow(plan: InputPlan, cases: number): FloatArray {
  const window = new (carrierOf(plan.precision))(plan.history * cases * product(plan.stateShape));
  receiveArray(exchange, window);
  return window;
}

type Handlers = {
  [Name in keyof Requests]: (
    request: Parameters<Requests[Name]>[0],
  ) => ReturnType<Requests[Name]> | Promise<ReturnType<Requests[Name]>>;
};

const handlers: Handlers = {
  async load({ path, system, threads }) {
    if (kindOf(path) === "onnx") {
      // A first use downloads the runtime, however long that takes.
      send({ allowance: null });
      const runtime = await loadOnnxRuntime();
      send({ allowance: SET_UP_ALLOWANCE });
      model = await loadOnnx(runtime, path, threads);
    } else model = await loadModule(path, system);
    return model.description;
  },

  async probe({ plan, cases }) {
    const caller = await model.open(plan);
    try {
      const { length } = checkedNumbers(
        await new Feeder(caller, plan, cases).call(receiveWindow(plan, cases), 0, cases),
      );
      const aCase = caller.lastShape?.();
      return { shape: aCase ? [cases, ...aCase] : [length], ...model.runtime };
    } finally {
      caller.close();
    }
  },

  async open({ id, plan, cases, frames }) {
    loops.set(id, new SteppingLoop(await model.open(plan), plan, { cases, frames }));
  },

  start({ id, cases }) {
    const loop = loops.get(id)!;
    loop.start(receiveWindow(loop.plan, cases), cases);
  },

  async advance({ id, frames }) {
    sendArray(exchange, await loops.get(id)!.advance(frames, showLife));
  },

  async time({ id, cases, steps, repeats }) {
    const loop = loops.get(id)!;
    const window = receiveWindow(loop.plan, cases);
    const started = performance.now();
    let starting = 0;
    for (let repeat = 0; repeat < repeats; repeat++) {
      const began = performance.now();
      loop.start(window, cases);
      starting += secondsSince(began);
      for (let done = 0; done < steps; done += loop.size.frames) {
        await loop.advance(Math.min(loop.size.frames, steps - done), showLife);
      }
    }
    return { starting, advancing: secondsSince(started) - starting };
  },

  close({ id }) {
    const loop = loops.get(id);
    loops.delete(id);
    loop?.caller.close();
  },
};

/** The error's stack without the frames of this program, which would only hide the model's own. */
function tracebackOf(error: unknown): string {
  const ours = new URL(".", import.meta.url).href;
  const lines = (error instanceof Error && error.stack || Deno.inspect(error)).split("\n");
  const own = lines.filter((line) => !line.includes(ours) && !/^\s+at .*\bext:/.test(line)).join("\n");
  return error instanceof Error && error.cause ? `${own}\nCaused by ${tracebackOf(error.cause)}` : own;
}

function failureOf(error: unknown, doing: string): Failure {
  if (error instanceof Misfit) return { cause: error.message, isMisfit: true };
  const [summary] = messageOf(error).split("\n");
  const traceback = tracebackOf(error);
  const wasNotFound = (error as { code?: string } | null)?.code === "ERR_MODULE_NOT_FOUND";
  if (model || !wasNotFound && !summary.startsWith("SyntaxError")) {
    return { cause: `${doing} failed with "${summary}". Mend the module`, traceback };
  }
  // A module that cannot be found or parsed has not run, so it has a place to show and no traceback.
  const place = / at file:\S+/.exec(traceback)?.[0] ?? "";
  return { cause: `${doing} failed with "${summary}"${place}. Mend the module`, isMisfit: true };
}

/** The reads block, so that nothing keeps the event loop alive but the model's own work. */
function* requestLines(): Generator<string> {
  const decoder = new TextDecoder();
  const chunk = new Uint8Array(2 ** 16);
  let rest = "";
  for (let count; (count = Deno.stdin.readSync(chunk)) !== null;) {
    const lines = (rest + decoder.decode(chunk.subarray(0, count), { stream: true })).split("\n");
    rest = lines.pop()!;
    yield* lines;
  }
}

let doing = "";

async function serve(): Promise<void> {
  for (const line of requestLines()) {
    const request: { name: keyof Requests } = JSON.parse(line);
    doing = request.name === "load" || request.name === "open" ? "loading it" : "its step";
    lastSent = performance.now();
    try {
      send({ result: await handlers[request.name](request as never) ?? null });
    } catch (error) {
      send({ failure: failureOf(error, doing) });
    }
  }
  Deno.exit();
}

// The event loop runs dry only if the model waits for something that can never happen.
addEventListener("beforeunload", (event) => {
  send({ failure: { cause: `${doing} waits for a promise that nothing can resolve. Mend the module` } });
  event.preventDefault();
  void serve();
});
leadProcessGroup();
send({ leader: Deno.pid });
void serve();
