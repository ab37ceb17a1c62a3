// A child process, together with all that it starts, that cannot outlive fairstep.
//
// The child makes itself the leader of a process group. Deno could only start it in a new session, and Linux shares
// the processor out by session, so on a busy machine a model would not get the same share as the solvers.

const IS_WINDOWS = Deno.build.os === "windows";

/**
 * The guard waits on a pipe that only fairstep holds. However fairstep ends, even by SIGKILL, the system closes that
 * pipe, and the guard kills the group. It also asks Linux to pick the child first when memory runs out.
 */
const GUARD = `leader=$1
while read -r line; do leader=$line; echo 1000 >"/proc/$leader/oom_score_adj"; done
kill -s KILL -- "-$leader" "$1"`;

export interface Launch {
  command: string;
  args: string[];
  env?: Record<string, string>;
  cwd?: string;
}

/** For the child to call first of all. Python has `os.setpgid`. */
export function leadProcessGroup(): void {
  if (IS_WINDOWS) return;
  const library = Deno.dlopen(Deno.build.os === "darwin" ? "libSystem.dylib" : "libc.so.6", {
    setpgid: { parameters: ["i32", "i32"], result: "i32" },
  });
  library.symbols.setpgid(0, 0);
  library.close();
}

/** None of its processes keeps fairstep from exiting. Windows has no groups, and ends a child with its parent. */
export class ProcessGroup {
  readonly child: Deno.ChildProcess;
  readonly #toGuard: WritableStreamDefaultWriter<Uint8Array> | undefined;
  #leader: number;
  #isKilled = false;

  constructor({ command, ...options }: Launch) {
    this.child = new Deno.Command(command, { ...options, stdin: "piped", stdout: "piped", stderr: "piped" })
      .spawn();
    this.child.unref();
    this.#leader = this.child.pid;
    if (IS_WINDOWS) {
      addEventListener("unload", () => this.kill());
      return;
    }
    const guard = new Deno.Command("/bin/sh", {
      args: ["-c", GUARD, "fairstep-guard", String(this.child.pid)],
      stdin: "piped",
      stdout: "null",
      stderr: "null",
      // Out of reach of a signal to all of fairstep's own group.
      detached: true,
    }).spawn();
    guard.unref();
    this.#toGuard = guard.stdin.getWriter();
  }

  /** The leader is not the child itself if `--python` names a script that starts Python. */
  setLeader(pid: number): void {
    this.#leader = pid;
    this.#toGuard?.write(new TextEncoder().encode(`${pid}\n`)).catch(() => {});
  }

  /** Stops every thread. Pools spin for up to a fifth of a second after their work, which would slow others down. */
  pause(): void {
    if (!IS_WINDOWS) this.#signal(-this.#leader, "SIGSTOP");
  }

  resume(): void {
    if (!IS_WINDOWS) this.#signal(-this.#leader, "SIGCONT");
  }

  /** Whether the signal could be sent. */
  signalLeader(signal: Deno.Signal): boolean {
    return !IS_WINDOWS && this.#signal(this.#leader, signal);
  }

  kill(): void {
    this.#signal(IS_WINDOWS ? this.#leader : -this.#leader, "SIGKILL");
    this.#signal(this.child.pid, "SIGKILL");
    if (!this.#isKilled) this.#toGuard?.close().catch(() => {});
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
