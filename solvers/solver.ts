import { at } from "../runtime/kernels/affine_index.ts";
import { type Call, moving, repeat } from "../runtime/kernels/calls.ts";
import { CaseTables, transferKernel } from "../runtime/kernels/case_tables.ts";
import type { CpuTarget } from "../runtime/kernels/cpu_target.ts";
import { shares } from "../runtime/kernels/executable.ts";
import { planeOf } from "../runtime/kernels/tiling.ts";
import { copyKernel } from "../runtime/kernels/vector_loops.ts";
import { maxAbs, range } from "../runtime/support/arrays.ts";
import type { Contender, Rollout, RolloutSize } from "../systems/contender.ts";
import { stateSize, type System } from "../systems/system.ts";
import { finiteDifferenceKernels } from "./finite_difference/finite_differences.ts";
import type { SchemeKernels } from "./scheme_kernels.ts";
import { isSpectral, type SolverSetting } from "./solver_setting.ts";
import { etdrk4Kernels } from "./spectral/etdrk4.ts";
import { blowUpError } from "./stability.ts";
import { stepLength, type Stepping, steppingOf } from "./stepping.ts";

export interface SolverOptions {
  /** `stop` throws an error that names a stable step. `continue` hands over the frames, finite or not. */
  blowUp?: "stop" | "continue";
}

export function solverContender(
  system: System,
  setting: SolverSetting,
  target: CpuTarget,
  options: SolverOptions = {},
): Contender {
  const stepping = steppingOf(system, setting);
  const dt = stepLength(system, stepping);
  return {
    async open(size) {
      const kernels = isSpectral(setting)
        ? etdrk4Kernels(system, setting, dt, target, size.cases)
        : finiteDifferenceKernels(system, setting, dt, target, size.cases);
      const rollout = await openStepper(system, kernels, stepping, size);
      return options.blowUp === "continue" ? rollout : stoppingAtBlowUp(rollout, system, setting);
    },
  };
}

export function stoppingAtBlowUp(rollout: Rollout, system: System, setting: SolverSetting): Rollout {
  const size = stateSize(system);
  let amplitude = 0;
  return {
    start(initial) {
      amplitude = maxAbs(initial);
      return rollout.start(initial);
    },
    async advance(frames) {
      const output = await rollout.advance(frames);
      for (let end = frames * size; end <= output.length; end += frames * size) {
        const largest = maxAbs(output.subarray(end - size, end));
        if (!(largest < 1e6 * Math.max(amplitude, system.amplitude))) {
          throw blowUpError(system, setting, amplitude);
        }
      }
      return output;
    },
    close: () => rollout.close(),
  };
}

async function openStepper(
  system: System,
  kernels: SchemeKernels,
  stepping: Stepping,
  size: RolloutSize,
): Promise<Rollout> {
  const { program, tiling } = kernels;
  const { lanes } = tiling;
  const { stepsPerFrame, framesPerStep } = stepping;
  const fields = system.fields.length;
  const frameSize = stateSize(system);
  const inputSize = fields * kernels.inputPoints ** system.dims;
  const tables = new CaseTables(program, tiling, { ...size, inputSize, frameSize, members: 1 });
  const plane = planeOf(tiling, system.points);
  const vectors = fields * plane.size / lanes;
  const unpack = transferKernel(program, "unpack", tiling, plane);
  const copy = copyKernel(program);
  const fractions = program.table(range(framesPerStep).map((i) => (i + 1) / framesPerStep));
  const blend = program.kernel((k, before, after, target, fraction, count) =>
    k.loop(count, (i) => {
      const [from, to] = [before, after].map((frame) => k.load(at(frame, [i, lanes])));
      k.store(at(target, [i, lanes]), k.fma(k.splat(fraction), k.sub(to, from), from));
    })
  );

  const threads = shares(tables.blocksPerMember, program.target.threads).map(({ first, count }) => {
    const newBlock = kernels.forThread();
    const frame = program.allocate(vectors * lanes);
    return range(count).map((i) => {
      const { load, step, emit } = newBlock();
      const table = tables.table(first + i);
      const output = unpack(frame, table, moving(0), fields);
      let loading = load(table);
      let phases: Call[][] = [[
        ...stepsPerFrame === 1 ? step : [repeat(program.callList(step), stepsPerFrame)],
        ...emit(frame),
        output,
      ]];
      if (framesPerStep > 1) {
        const [before, after] = range(2).map(() => program.allocate(vectors * lanes));
        loading = [...loading, ...emit(after)];
        phases = range(framesPerStep).map((phase) => [
          ...phase === 0 ? [copy(after, before, vectors), ...step, ...emit(after)] : [],
          blend(before, after, frame, fractions + phase, vectors),
          output,
        ]);
      }
      const plans = phases.map((calls) => program.callList(calls));
      const cycle = program.callList(plans.map((plan, phase) => repeat(plan, 1, phase * frameSize)));
      return { block: first + i, load: program.callList(loading), phases: plans, cycle };
    });
  });
  const executable = await program.start(threads.length);

  /** Whole steps go in one call, and the frames before and after them one by one. */
  const callsFor = (
    { phases, cycle }: typeof threads[number][number],
    firstPhase: number,
    frames: number,
  ): Call[] => {
    const calls: Call[] = [];
    for (let frame = 0; frame < frames;) {
      const phase = (firstPhase + frame) % framesPerStep;
      const cycles = phase ? 0 : Math.floor((frames - frame) / framesPerStep);
      calls.push(
        repeat(cycles ? cycle : phases[phase], cycles || 1, frame * frameSize, framesPerStep * frameSize),
      );
      frame += cycles * framesPerStep || 1;
    }
    return calls;
  };

  let active = threads;
  let phase = 0;
  let last: { phase: number; frames: number; lists: Call[][] } | undefined;
  return {
    // deno-lint-ignore require-await
    async start(initial) {
      const blocks = tables.load(executable, kernels.prepare(initial)).length;
      active = threads.map((own) => own.filter(({ block }) => block < blocks));
      phase = 0;
      last = undefined;
      executable.run(active.map((own) => own.map(({ load }) => repeat(load))));
    },
    // deno-lint-ignore require-await
    async advance(frames) {
      const output = tables.aim(executable, frames);
      if (last?.phase !== phase || last.frames !== frames) {
        last = {
          phase,
          frames,
          lists: active.map((own) => own.flatMap((block) => callsFor(block, phase, frames))),
        };
      }
      executable.run(last.lists);
      phase = (phase + frames) % framesPerStep;
      return output;
    },
    close: () => executable.close(),
  };
}
