import { type Moving, moving } from "../../../runtime/kernels/calls.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { TrainerSpec } from "../engine.ts";
import { addressOf, type Buffer, type MemoryPlan, type Region } from "./memory_plan.ts";
import { allocateShared } from "./shared_buffers.ts";

/**
 * All that one block of lanes keeps during an update. The blocks' stores lie `stride` apart, and the methods give
 * moving addresses in the first, so that one list of calls serves every block.
 *
 * The states lie in one row, the path: first the window, and then the state after each step. So a step's window is a
 * stretch of the path, and its output is the next state on it.
 */
export class BlockStore {
  readonly stride: number;
  /** Numbers in one state. */
  readonly stateLength: number;
  /** Tables with the address of each case's window, and of its targets, as plain arrays. */
  readonly windowTable: number;
  readonly targetTable: number;
  /** A vector that is 1 in the lanes that hold a case. */
  readonly mask: number;
  readonly #path: number;
  readonly #pathGradient: number;
  readonly #targets: number;
  /** For each step, the address of each buffer and of its gradient. */
  readonly #values: Map<Buffer, number>[];
  readonly #gradients: Map<Buffer, number>[];

  constructor(program: Program, plan: MemoryPlan, { network: { history }, unroll, loss }: TrainerSpec) {
    const stateLength = this.stateLength = plan.output.size;
    this.windowTable = program.allocate(plan.tiling.cases);
    this.targetTable = program.allocate(plan.tiling.cases);
    this.mask = program.allocate(plan.tiling.lanes);
    this.#path = program.allocate((history + unroll) * stateLength);
    this.#pathGradient = program.allocate((history + unroll) * stateLength);
    this.#targets = program.allocate(loss.takesTargets ? unroll * stateLength : 0);

    const allocateHidden = (): [Buffer, number][] =>
      plan.hidden.map((buffer) => [buffer, program.allocate(buffer.size)]);
    const onPath = (path: number, step: number): [Buffer, number][] => [
      [plan.window, path + step * stateLength],
      [plan.output, path + (history + step) * stateLength],
    ];
    this.#values = range(unroll).map((step) => new Map([...allocateHidden(), ...onPath(this.#path, step)]));
    // The backward pass ends one step before it starts the next, so the steps share their hidden gradients.
    const hiddenGradients = allocateShared(program, plan);
    this.#gradients = range(unroll).map((step) =>
      new Map([...hiddenGradients, ...onPath(this.#pathGradient, step)])
    );

    this.stride = program.sizeSince(this.windowTable);
    program.allocate((plan.blocks - 1) * this.stride);
  }

  value(step: number, region: Region): Moving {
    return moving(addressOf(region, this.#values[step]));
  }

  gradient(step: number, region: Region): Moving {
    return moving(addressOf(region, this.#gradients[step]));
  }

  /** `index` counts along the path. */
  state(index: number): Moving {
    return moving(this.#path + index * this.stateLength);
  }

  stateGradient(index: number): Moving {
    return moving(this.#pathGradient + index * this.stateLength);
  }

  target(step: number): Moving {
    return moving(this.#targets + step * this.stateLength);
  }
}
