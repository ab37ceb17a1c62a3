// Decides how passes run on a device, and counts what that takes.
import type { GpuLimits } from "../../runtime/devices/webgpu/gpu.ts";
import { sum } from "../../runtime/support/arrays.ts";
import type { Pass, Sweep } from "./passes.ts";
import { type Shader, ShaderPrinter, WARP } from "./shaders.ts";
import type { SolverPasses } from "./solver_passes.ts";

/** What one case takes for one run of a routine. */
export interface Effort {
  dispatches: number;
  barriers: number;
  /** The operations of all invocations together, with those of a warp's idle lanes. */
  operations: number;
  /** The operations that one invocation does one after the other. */
  depth: number;
  /** The most loop turns of one invocation in one dispatch. */
  turns: number;
}

/** Up to four routines. An order says how often each of them runs. */
export type Program =
  & { efforts: Effort[] }
  & ({ kind: "whole"; shader: Shader } | { kind: "spread"; shaders: Shader[][] });

export interface SolverPrograms {
  /** The numbers that each case has in the `work` buffer. */
  caseNumbers: number;
  /** Its one routine is `load`. */
  starting: Program;
  /** Its routines are `begin`, `step`, `emit` and `write`. */
  advancing: Program;
}

/** Leaves room for the loops that copy a case into shared memory and back, and for several orders. */
const TURN_MARGIN = 8;

/**
 * A line stays in one work group, and so does a plane that fits shared memory: a barrier costs far less than a
 * dispatch. A larger plane is spread out, so that even a lone case has many work groups.
 */
export function solverPrograms(solver: SolverPasses, dims: number, limits: GpuLimits): SolverPrograms {
  const printer = new ShaderPrinter(solver, limits);
  const programOf = (routines: Pass[][], busiest: Pass[]): Program => {
    const passes = routines.flat();
    const invocations = printer.invocationsFor(busiest);
    const efforts = routines.map((routine) => effortInOneGroup(routine, invocations));
    const staysWhole = passes.every(({ scratch }) => (scratch?.parts ?? 1) === 1) &&
      (dims === 1 || printer.fitsSharedMemory(passes, busiest)) &&
      TURN_MARGIN * sum(efforts.map(({ turns }) => turns)) <= limits.loopTurns;
    if (staysWhole) return { kind: "whole", shader: printer.whole(routines, busiest), efforts };
    const shaders = routines.map((routine) => routine.map((pass) => printer.single(pass)));
    return {
      kind: "spread",
      shaders,
      efforts: routines.map((routine, n) => effortSpread(routine, shaders[n])),
    };
  };
  const { load, begin, step, emit, write } = solver;
  return {
    caseNumbers: printer.caseNumbers,
    starting: programOf([load], load),
    advancing: programOf([begin, step, emit, write], step),
  };
}

/** Arithmetic, loads and stores, as they stand in the text. */
function operationsOf({ code, turns = 1 }: Sweep): number {
  return turns * (code.match(/ [-+*/%]=? |\w\(/g)?.length ?? 1);
}

function effortInOneGroup(passes: Pass[], invocations: number): Effort {
  const sweeps = passes.flatMap(({ sweeps }) => sweeps);
  const total = (count: (sweep: Sweep, rounds: number) => number) =>
    sum(sweeps.map((sweep) => count(sweep, Math.ceil(sweep.items / invocations))));
  return {
    dispatches: 0,
    barriers: sweeps.length,
    operations: total((sweep) => WARP * Math.ceil(sweep.items / WARP) * operationsOf(sweep)),
    depth: total((sweep, rounds) => rounds * operationsOf(sweep)),
    // A loop's last test counts as a turn.
    turns: total(({ turns = 0 }, rounds) => rounds === 1 ? turns : (rounds + 1) * (turns + 1)) +
      Math.sign(sweeps.length),
  };
}

function effortSpread(passes: Pass[], shaders: Shader[]): Effort {
  const efforts = passes.map((pass, n): Effort => {
    if (!pass.scratch) return { ...effortInOneGroup([pass], pass.sweeps[0].items), barriers: 0 };
    const part = effortInOneGroup([pass], shaders[n].invocations);
    return { ...part, operations: pass.scratch.parts * part.operations };
  });
  const total = (count: keyof Effort) => sum(efforts.map((effort) => effort[count]));
  return {
    dispatches: passes.length,
    barriers: total("barriers"),
    operations: total("operations"),
    depth: total("depth"),
    turns: Math.max(0, ...efforts.map(({ turns }) => turns)),
  };
}
