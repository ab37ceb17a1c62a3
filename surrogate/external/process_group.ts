// A child process, together with all that it starts, that cannot outlive fairstep.

const IS_WINDOWS = Deno.build.os === "windows";

/**
 * The guard waits on a pipe that only fairstep holds. However fairstep ends, even by SIGKILL, the system closes that
 * pipe, and the guard kills the group. It also asks Linux to pick the child first when memory runs out.
 */
const GUARD = 'echo 1000 >"/proc/$1/oom_score_adj"; read -r line; kill -s KILL -- "-$1"';

export interface Launch {
  command: string;
  args: string[];
  env?: Record<string, string>;
  cwd?: string;
}

/** None of its processes keeps fairstep from exiting. Windows has no groups, and ends a child with its parent. */
export class ProcessGroup {
  readonly child: Deno.ChildProcess;
  readonly #guard: Deno.ChildProcess | undefined;
  #isKilled = false;

  constructor({ command, ...options }: Launch) {
    const piped = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    // In a session of its own, the child leads a new group, and Ctrl-C goes to fairstep alone.
    this.child = new Deno.Command(command, { ...options, ...piped, detached: !IS_WINDOWS }).spawn();
    if (IS_WINDOWS) addEventListener("unload", () => this.kill());
    this.#guard = IS_WINDOWS ? undefined : new Deno.Command("/bin/sh", {
      args: ["-c", GUARD, "fairstep-guard", String(this.child.pid)],
      stdin: "piped",
      stdout: "null",
      stderr: "null",
      detached: true,
    }).spawn();
    this.child.unref();
    this.#guard?.unref();
  }

  /** Stops every thread. Pools spin for up to a fifth of a second after their work, which would slow others down. */
  pause(): void {
    if (!IS_WINDOWS) this.#signal(-this.child.pid, "SIGSTOP");
  }

  resume(): void {
    if (!IS_WINDOWS) this.#signal(-this.child.pid, "SIGCONT");
  }

  /** Whether the signal could be sent. */
  signalChild(signal: Deno.Signal): boolean {
    return !IS_WINDOWS && this.#signal(this.child.pid, signal);
  }

  kill(): void {
    this.#signal(IS_WINDOWS ? this.child.pid : -this.child.pid, "SIGKILL");
    if (!this.#isKilled) this.#guard?.stdin.close().catch(() => {});
    this.#isKilled = true;
  }

  #signal(pid: number, signal: Deno.Signal): boolean {
    // Once the group is gone, its number may be given to somebody else's process.
    if (this.#isKilled) return false;
    try {
      Deno.kill(pid, signal);
      return true;
    } catch {
      return false;
    }
  }
}
