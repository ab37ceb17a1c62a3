// fairstep's end of the conversation that `protocol.ts` describes. Whatever the model does, a request ends in its
// result or in a `ModelError`.
import { setTimeout as sleep } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import { messageOf } from "../../runtime/support/errors.ts";
import { receiveArray, sendArray } from "./exchange_file.ts";
import { launchOf } from "./launch.ts";
import { ModelError } from "./model_error.ts";
import { kindOf, type ModelRequest } from "./model_request.ts";
import { ProcessGroup } from "./process_group.ts";
import { type Message, type Requests, SET_UP_ALLOWANCE, type SignOfLife } from "./protocol.ts";

const DEFAULT_TIMEOUT_SECONDS = 60;
/** Silence is counted in ticks and not by the clock, so that Ctrl-Z or a sleeping laptop is not taken for a hang. */
const TICK_SECONDS = 0.1;
const SILENCE_WORTH_A_NOTE = 20;
const LINES_SHOWN = 20;
const LINES_KEPT = 40;
const LONGEST_LINE = 500;
/** In the stack that a crash prints, these would only hide the model's own. */
const OUR_OWN_FRAME = /^\s+(File ".*fairstep_\w+\.py"|at .*\bext:)/;
/** How long a process gets to finish its output or to exit, before it is killed. */
const GRACE_MS = 2000;

interface Pending {
  doing: string;
  lastSign: SignOfLife;
  silentTicks: number;
  resolve(result: unknown): void;
  reject(error: ModelError): void;
}

export class ModelProcess {
  readonly #request: ModelRequest;
  readonly #note: (line: string) => void;
  readonly #marker = crypto.randomUUID();
  readonly #exchangePath = Deno.makeTempFileSync({ prefix: "fairstep-frames-" });
  readonly #exchange = Deno.openSync(this.#exchangePath, { read: true, write: true });
  readonly #group: ProcessGroup;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #gone: Promise<void>;
  #queue: Promise<unknown> = Promise.resolve();
  #pending: Pending | undefined;
  #failure: ModelError | undefined;
  #hasStarted = false;
  #isHung = false;
  #lastLines: string[] = [];
  #linesPrinted = 0;

  constructor(request: ModelRequest, threads: number | undefined, note: (line: string) => void) {
    this.#request = request;
    this.#note = note;
    try {
      const launch = launchOf(request, threads);
      this.#group = new ProcessGroup({ ...launch, args: [...launch.args, this.#marker, this.#exchangePath] });
    } catch (error) {
      this.#removeExchange();
      throw new ModelError(
        request.name,
        `its process did not start: ${messageOf(error)}. ${this.#startAdvice()}`,
        {
          isMisfit: true,
        },
      );
    }
    this.#input = this.#group.child.stdin.getWriter();
    this.#gone = this.#watchChild();
  }

  /** False after a hang or a death. An exception in the model leaves its process running. */
  get isAlive(): boolean {
    return !this.#failure;
  }

  /** Sends a request once those before it are answered. `arrays.into` is filled with the frames that it gives. */
  ask<Name extends keyof Requests>(
    name: Name,
    parameters: Parameters<Requests[Name]>[0],
    arrays: { window?: FloatArray; into?: FloatArray } = {},
  ): Promise<ReturnType<Requests[Name]>> {
    const answer = this.#queue.then(async () => {
      if (this.#failure) throw this.#failure;
      if (arrays.window) sendArray(this.#exchange, arrays.window);
      const result = await this.#converse(name, parameters);
      if (arrays.into) receiveArray(this.#exchange, arrays.into);
      return result as ReturnType<Requests[Name]>;
    });
    this.#queue = answer.catch(() => {});
    return answer;
  }

  /** Lets the requests under way finish, and the model clean up. It never rejects. */
  async close(): Promise<void> {
    const deadline = setTimeout(() => this.#group.kill(), GRACE_MS);
    await this.#queue;
    this.#failure ??= new ModelError(this.#request.name, "it has been closed. Load it again");
    this.#group.resume();
    this.#input.close().catch(() => {});
    await this.#whileAwake(this.#gone);
    clearTimeout(deadline);
  }

  async #converse(name: keyof Requests, parameters: object): Promise<unknown> {
    const isSetUp = name === "load" || name === "open";
    const { promise, resolve, reject } = Promise.withResolvers();
    const doing = isSetUp ? "while it was loading" : "in a step";
    this.#pending = {
      doing,
      lastSign: { allowance: isSetUp ? SET_UP_ALLOWANCE : 1 },
      silentTicks: 0,
      resolve,
      reject,
    };
    this.#lastLines = [];
    this.#group.resume();
    // A write fails only if the child has died, which `#watchChild` reports.
    this.#input.write(new TextEncoder().encode(JSON.stringify({ name, ...parameters }) + "\n")).catch(
      () => {},
    );
    try {
      return await this.#whileAwake(promise);
    } finally {
      this.#pending = undefined;
      this.#group.pause();
    }
  }

  /** The ticks also keep fairstep from exiting while it waits. */
  async #whileAwake<T>(promise: Promise<T>): Promise<T> {
    const ticker = setInterval(() => this.#tick(), 1000 * TICK_SECONDS);
    try {
      return await promise;
    } finally {
      clearInterval(ticker);
    }
  }

  #limitSeconds({ lastSign: { allowance, plusSeconds = 0 } }: Pending): number {
    return (allowance ?? Infinity) * (this.#request.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) +
      Math.floor(plusSeconds);
  }

  #tick(): void {
    const pending = this.#pending;
    if (!pending || this.#isHung) return;
    const limit = this.#limitSeconds(pending);
    pending.silentTicks++;
    if (pending.silentTicks === Math.round(SILENCE_WORTH_A_NOTE / TICK_SECONDS) && Number.isFinite(limit)) {
      this.#note(
        `${this.#request.name}: no answer for ${SILENCE_WORTH_A_NOTE} s. It counts as hung after ${limit} s`,
      );
    }
    if (pending.silentTicks * TICK_SECONDS < limit) return;
    this.#isHung = true;
    this.#lastLines = [];
    // On this signal Python prints where it is stuck, even inside native code.
    const isAsked = kindOf(this.#request.path) === "python" && this.#group.signalLeader("SIGUSR1");
    setTimeout(() => this.#group.kill(), isAsked ? GRACE_MS / 4 : 0);
  }

  async #watchChild(): Promise<void> {
    const { child } = this.#group;
    const output = Promise.all([this.#readLines(child.stdout), this.#readLines(child.stderr)]);
    const { code, signal } = await child.status;
    this.#group.kill();
    // A process that has left the group could hold the pipes open for ever.
    await Promise.race([output, sleep(GRACE_MS, undefined, { ref: false })]);

    const ending = signal ? `was killed by ${signal}` : `exited with code ${code}`;
    const details = { traceback: this.#lastLines.join("\n"), isMisfit: !this.#hasStarted };
    this.#failure ??= new ModelError(this.#request.name, this.#causeOfEnd(ending), details);
    this.#pending?.reject(this.#failure);
    this.#removeExchange();
  }

  #causeOfEnd(ending: string): string {
    const pending = this.#pending;
    if (!this.#hasStarted) {
      return `the program that should run it ${ending} at its start. ${this.#startAdvice()}`;
    }
    if (pending && this.#isHung) {
      return `it gave no answer for ${
        this.#limitSeconds(pending)
      } s ${pending.doing}. Mend it, or if it is only ` +
        "slow, raise --model-timeout";
    }
    const remedy = ending.endsWith("SIGKILL") ? "It may have run out of memory" : "Mend the model";
    return `its process ${ending} ${pending?.doing ?? "between two steps"}. ${remedy}`;
  }

  #startAdvice(): string {
    return kindOf(this.#request.path) === "python"
      ? "Give --python a Python from 3.8 on"
      : "Install fairstep again";
  }

  #removeExchange(): void {
    this.#exchange.close();
    try {
      Deno.removeSync(this.#exchangePath);
    } catch { /* The child removes it as soon as it has opened it, where the system allows that. */ }
  }

  async #readLines(stream: ReadableStream<Uint8Array>): Promise<void> {
    const decoder = new TextDecoder();
    let rest = "";
    for await (const chunk of stream) {
      const lines = (rest + decoder.decode(chunk, { stream: true })).split(/[\r\n]/);
      rest = lines.pop()!;
      if (!rest.startsWith(this.#marker)) rest = rest.slice(0, LONGEST_LINE);
      for (const line of lines) {
        if (line.startsWith(this.#marker)) this.#receive(line.slice(this.#marker.length));
        else this.#show(line);
      }
    }
    this.#show(rest);
  }

  #receive(json: string): void {
    const pending = this.#pending;
    if (!pending || this.#isHung) return;
    let message: Message;
    try {
      message = JSON.parse(json);
    } catch {
      return pending.reject(
        new ModelError(this.#request.name, "its printing garbled an answer. Make it print less"),
      );
    }
    if ("leader" in message) {
      this.#hasStarted = true;
      this.#group.setLeader(message.leader);
    } else if ("allowance" in message) {
      pending.lastSign = message;
      pending.silentTicks = 0;
    } else if ("failure" in message) {
      const { cause, traceback = "", isMisfit } = message.failure;
      pending.reject(
        new ModelError(this.#request.name, plain(cause), {
          traceback: traceback.split("\n").map(plain).join("\n"),
          isMisfit,
        }),
      );
    } else pending.resolve(message.result);
  }

  /** What a model prints goes to standard error under its name, and never into our results. */
  #show(printed: string): void {
    if (!printed.trim() || OUR_OWN_FRAME.test(printed)) return;
    const line = printed.slice(0, LONGEST_LINE);
    if (this.#lastLines.length === LINES_KEPT) this.#lastLines.shift();
    this.#lastLines.push(plain(line));
    if (this.#isHung || ++this.#linesPrinted > LINES_SHOWN + 1) return;
    const text = this.#linesPrinted > LINES_SHOWN ? "(it prints more, which is not shown)" : plain(line);
    this.#note(`${this.#request.name} prints: ${text}`);
  }
}

/** Without what would move a terminal's cursor or change its colours. */
function plain(line: string): string {
  return stripVTControlCharacters(line).replace(/\p{Cc}/gu, " ");
}
