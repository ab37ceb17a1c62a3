// A surrogate that fails leaves a named hole in its job, and the other contenders go on.
import { messageOf, RunError } from "../../runtime/support/errors.ts";
import { ModelError } from "../../surrogate/external/model_error.ts";
import type { ContenderFailure } from "../results/results.ts";
import type { Reporting } from "./run_options.ts";

type Identity = Pick<ContenderFailure, "id" | "role" | "label">;

/** Ends a job that has no surrogate left to judge. */
export class NoSurrogateLeft extends RunError {
  readonly failures: ContenderFailure[];

  constructor(failures: ContenderFailure[]) {
    super(failures.map(({ error }) => error).join(". "));
    this.failures = failures;
  }
}

/** The surrogates of one job that have failed so far. */
export class Failures {
  readonly list: ContenderFailure[] = [];
  readonly #warn: Reporting["warn"];

  constructor(warn: Reporting["warn"]) {
    this.#warn = warn;
  }

  /** The result of `work`, or nothing if it throws. */
  async attempt<T>(surrogate: Identity, stage: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.add(surrogate, stage, error);
    }
  }

  /** Only a surrogate's first failure is kept, since later ones follow from it. */
  add({ id, role, label }: Identity, stage: string, error: unknown): void {
    if (this.has(id)) return;
    const failure = { id, role, label, stage, ...describe(error) };
    this.list.push(failure);
    this.#warn?.(
      [`${label} failed in ${stage}. ${failure.error}`, failure.traceback].filter(Boolean).join("\n"),
    );
  }

  has(id: string): boolean {
    return this.list.some((failure) => failure.id === id);
  }

  /** Those of `surrogates` that have not failed. */
  survivors<T extends { about: Identity }>(surrogates: T[]): T[] {
    return surrogates.filter(({ about }) => !this.has(about.id));
  }

  /** Throws if `remaining` is empty. */
  requireAny(remaining: unknown[]): void {
    if (remaining.length === 0) throw new NoSurrogateLeft(this.list);
  }
}

function describe(error: unknown): Pick<ContenderFailure, "error" | "traceback"> {
  if (error instanceof ModelError) return { error: error.reason, traceback: error.traceback || null };
  const stack = Deno.env.get("FAIRSTEP_DEBUG") && error instanceof Error && error.stack;
  return { error: messageOf(error), traceback: stack || null };
}
