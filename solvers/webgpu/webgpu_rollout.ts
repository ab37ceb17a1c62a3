import type { Gpu } from "../../runtime/devices/webgpu/gpu.ts";
import { setUpOn } from "../../runtime/devices/webgpu/set_up_on.ts";
import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { Rollout, RolloutSize } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";
import { meanFlows } from "../moving_frame.ts";
import { describeSetting, type SolverSetting } from "../solver_setting.ts";
import { type Cycle, cycleAfter } from "../stepping.ts";
import { type SolverPrograms, solverPrograms } from "./program.ts";
import { type Order, Runner } from "./runner.ts";
import { type SolverPasses, solverPasses } from "./solver_passes.ts";

/** A frame takes one order, and one more for each change of the step inside it. */
const SPARE_ORDERS = 16;
const LOAD: Order = { repeats: [1], step: 0, share: 1, frame: 0, slot: 0, slots: 0 };

/** Keeps trajectories on the device. An `advance` is one upload of its orders, and one read-back. */
export async function openWebgpuRollout(
  gpu: Gpu,
  system: System,
  setting: SolverSetting,
  cycles: Cycle[],
  size: RolloutSize,
): Promise<Rollout> {
  const solver = solverPasses(system, setting, cycles);
  const programs = solverPrograms(solver, system.dims, gpu.limits);
  const { inputNumbers, frameNumbers } = solver;
  const batchSize = Math.min(size.cases, casesThatFit(gpu, solver, programs, size.frames));
  if (batchSize < 1) {
    throw new InputError(
      `Cannot run ${describeSetting(setting)} on ${gpu.device.description}: one case, with ${size.frames} ` +
        "frames at a time, is beyond its limits. Use a coarser grid or a CPU engine",
    );
  }

  const { memory, frameBuffer, batches } = await setUpOn(gpu, (memory) => {
    const tables = memory.filled(solver.memory.allTables());
    // Batches are read back one after the other, so they share the buffer of their frames.
    const frameBuffer = memory.zeros(batchSize * size.frames * frameNumbers);
    const batches = range(Math.ceil(size.cases / batchSize)).map((n) => {
      const inputBuffer = memory.zeros(batchSize * inputNumbers);
      const buffers = [tables, inputBuffer, memory.zeros(batchSize * programs.caseNumbers), frameBuffer];
      return {
        first: n * batchSize,
        inputBuffer,
        starter: new Runner(gpu, memory, programs.starting, buffers, 1),
        advancer: new Runner(gpu, memory, programs.advancing, buffers, size.frames + SPARE_ORDERS),
      };
    });
    return { memory, frameBuffer, batches };
  });

  const inputs = new Float32Array(size.cases * inputNumbers);
  const output = new Float32Array(size.cases * size.frames * frameNumbers);
  let started = 0;
  let done = 0;
  const busyBatches = () =>
    batches.filter(({ first }) => first < started)
      .map((batch) => ({ ...batch, cases: Math.min(batchSize, started - batch.first) }));
  return {
    // deno-lint-ignore require-await
    async start(initial) {
      started = initial.length / frameNumbers;
      done = 0;
      if (setting.movingFrame) writeWithMeans(system, initial, inputs, solver);
      else inputs.set(initial);
      for (const { first, cases, inputBuffer, starter } of busyBatches()) {
        gpu.upload(inputBuffer, inputs.subarray(first * inputNumbers, (first + cases) * inputNumbers));
        gpu.submit(starter.run([LOAD], cases));
      }
    },
    async advance(frames) {
      const caseNumbers = frames * frameNumbers;
      for (const { first, cases, advancer } of frames > 0 ? busyBatches() : []) {
        const after = advancer.run(ordersFor(solver, cycles, done, frames), cases);
        const into = output.subarray(first * caseNumbers);
        await gpu.read(frameBuffer, { length: cases * caseNumbers, after, into });
      }
      done += frames;
      return output.subarray(0, started * caseNumbers);
    },
    close: () => memory.free(),
  };
}

function casesThatFit(
  { limits }: Gpu,
  solver: SolverPasses,
  programs: SolverPrograms,
  frames: number,
): number {
  const canRun = [programs.starting, programs.advancing].every((program) =>
    program.kind === "whole" ||
    program.shaders.flat().every(({ workgroups }) => workgroups <= limits.workgroups) &&
      program.efforts.every(({ turns }) => turns < limits.loopTurns)
  );
  if (!canRun || solver.memory.tableNumbers > limits.bufferNumbers) return 0;
  const numbers = Math.max(programs.caseNumbers, solver.inputNumbers, frames * solver.frameNumbers);
  return Math.min(limits.workgroups, Math.floor(limits.bufferNumbers / numbers));
}

function writeWithMeans(
  system: System,
  initial: FloatArray,
  inputs: Float32Array,
  { inputNumbers, frameNumbers }: SolverPasses,
): void {
  const fields = system.fields.length;
  const means = new Float32Array(initial.length / frameNumbers * fields);
  meanFlows(system)(initial, means);
  for (let i = 0; i * frameNumbers < initial.length; i++) {
    inputs.set(initial.subarray(i * frameNumbers, (i + 1) * frameNumbers), i * inputNumbers);
    inputs.set(means.subarray(i * fields, (i + 1) * fields), i * inputNumbers + frameNumbers);
  }
}

/** The orders for the `slots` frames that follow the first `done`. Their routines are begin, step, emit and write. */
function* ordersFor(
  { iterations }: SolverPasses,
  cycles: Cycle[],
  done: number,
  slots: number,
): Generator<Order> {
  for (let slot = 0; slot < slots; slot++) {
    const { index, phase } = cycleAfter(cycles, done + slot);
    const { steps, frames } = cycles[index];
    const frame = done + slot + 1;
    const share = (phase + 1) / frames;
    if (phase > 0) {
      yield { repeats: [0, 0, 0, 1], step: 0, share, frame, slot, slots };
      continue;
    }
    for (const [n, { length: step, count }] of steps.entries()) {
      const rounds = iterations ? count : 1;
      for (let round = 1; round <= rounds; round++) {
        const ends = Number(round === rounds && n === steps.length - 1);
        yield { repeats: [1, iterations ?? count, ends, ends], step, share, frame, slot, slots };
      }
    }
  }
}
