import { spawn } from "node:child_process";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { readSafetensors, writeSafetensors } from "../../runtime/formats/safetensors.ts";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { RunError } from "../../runtime/support/errors.ts";
import type { Variant } from "./side_by_side.ts";

/** A `graph-` peer runs the stored network that the job's options hold. */
export type PythonPeer =
  | "eager"
  | "compile"
  | "onnx"
  | "exponax"
  | "jax-cfd"
  | `graph-${"eager" | "compile" | "onnx" | "jax"}`;

/** The Python side's `Job`. `arrays` holds `initial` and any weights. */
export interface PythonJob {
  system: string;
  task: string;
  steps: number;
  arrays: Record<string, { shape: number[]; data: FloatArray }>;
  options: Record<string, unknown>;
}

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** One Python process that holds all the peers. */
export class PythonWorker implements AsyncDisposable {
  readonly #child;
  readonly #replies: AsyncIterator<string>;
  readonly #ended: Promise<string>;
  readonly #folder = Deno.makeTempDirSync({ prefix: "fairstep-peers-" });
  #log = "";

  constructor(readonly python: string, threads: number) {
    const env = {
      ...Deno.env.toObject(),
      PYTHONPATH: [here("python"), here("../../tests/reference")].join(delimiter),
      PYTHONDONTWRITEBYTECODE: "1",
      OMP_NUM_THREADS: String(threads),
      TORCHINDUCTOR_CACHE_DIR: cacheFolder("peers", "inductor"),
      // A pool of compiler processes would start up while others are timed.
      TORCHINDUCTOR_COMPILE_THREADS: "1",
      JAX_PLATFORMS: "cpu",
      JAX_COMPILATION_CACHE_DIR: cacheFolder("peers", "jax"),
      JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS: "0",
    };
    this.#child = spawn(python, [here("python/worker.py"), String(threads)], { env });
    this.#child.stderr.on("data", (text) => this.#log = (this.#log + text).slice(-2000));
    this.#child.stdin.on("error", () => {});
    this.#replies = createInterface(this.#child.stdout)[Symbol.asyncIterator]();
    this.#ended = new Promise((resolve) => {
      this.#child.on("error", (error) => resolve(error.message));
      this.#child.on(
        "close",
        (code, signal) => resolve(this.#log.trim().split("\n").pop() || `${signal ?? code}`),
      );
    });
  }

  /** Calls a method of the Python side's `Worker`. One call at a time. */
  async call<T>(call: string, parameters: Record<string, unknown> = {}): Promise<T> {
    this.#child.stdin.write(JSON.stringify({ call, ...parameters }) + "\n");
    const line = await Promise.race([this.#replies.next(), this.#ended]);
    if (typeof line === "string" || line.done) {
      throw new RunError(
        `Cannot run the peers: ${this.python} stopped (${await this.#ended}). ` +
          "Check that it has the packages in tools/peers/requirements.txt",
      );
    }
    const { result, error } = JSON.parse(line.value);
    if (error) throw new RunError(`Cannot run the peers in ${this.python}: ${error}`);
    return result;
  }

  /** The job under each of the peer's settings. They last until `clear` is called. */
  async open(peer: PythonPeer, { arrays, ...job }: PythonJob): Promise<Variant[]> {
    const path = join(this.#folder, "arrays.safetensors");
    await writeSafetensors(path, { tensors: arrays, metadata: {} });
    const variants = await this.call<{ id: number; setting: string }[]>("open", { peer, path, ...job });
    return variants.map(({ id, setting }) => ({
      setting,
      time: (seconds) => this.call("time", { id, seconds }),
      outputs: async () => {
        await this.call("outputs", { id, path });
        const { tensors } = await readSafetensors(path);
        return Object.fromEntries(Object.entries(tensors).map(([name, { data }]) => [name, data]));
      },
    }));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#child.stdin.end();
    await this.#ended;
    await Deno.remove(this.#folder, { recursive: true });
  }
}
