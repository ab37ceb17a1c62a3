// The rollout loop for TypeScript and ONNX models. `python/fairstep_loops.py` is the same loop for Python.
import { type FloatArray, product, range } from "../../../runtime/support/arrays.ts";
import { isIdentity, transposedIndices } from "../model_axes.ts";
import { Misfit } from "../model_error.ts";
import { carrierOf, type InputPlan, type StepPlan } from "../protocol.ts";
import type { Caller } from "./hosted_model.ts";

/** One case's input, with the grid's channels if it has them. */
export function inputShapeOf({ input, grid }: InputPlan): number[] {
  return input.shape.map((size, axis) =>
    grid && grid.place !== "input" && axis === grid.axis ? size + grid.shape[axis] : size
  );
}

/** Lays windows out as the model takes them, and calls it. The model gets copies, so it may work in place. */
export class Feeder {
  readonly #input: FloatArray;
  readonly #secondInput: FloatArray | undefined;
  readonly #grid: FloatArray;
  /** For each value of one case's input: its index in that case's window, or −1 − its index in the grid. */
  readonly #sources: Int32Array;
  /** `#sources` for a window of `[history, case, …]`, from the start of a case's oldest state. */
  #offsets: Int32Array = new Int32Array(0);
  #offsetsAreFor = 0;
  readonly #isPlain: boolean;
  readonly #state: number;

  constructor(readonly caller: Caller, readonly plan: InputPlan, mostCases: number) {
    const Values = carrierOf(plan.precision);
    const { fixedCases = 1 } = caller;
    const room = Math.ceil(mostCases / fixedCases) * fixedCases;
    this.#state = product(plan.stateShape);
    this.#sources = sourcesOf(plan);
    this.#isPlain = isIdentity(this.#sources);
    this.#input = new Values(room * this.#sources.length);
    this.#grid = new Values(plan.grid?.values ?? []);
    if (plan.grid?.place === "input") this.#secondInput = new Values(room * this.#grid.length);
  }

  /** The window is `[history, case, …]`, and starts at index `first` of `frames`. */
  call(frames: FloatArray, first: number, cases: number): ArrayLike<number> | Promise<ArrayLike<number>> {
    const { fixedCases = cases } = this.caller;
    const filled = Math.ceil(cases / fixedCases) * fixedCases;
    const size = this.#sources.length;
    if (this.#isPlain) this.#copy(frames, first, cases);
    else this.#gather(frames, first, cases);
    // A last batch is filled up with copies of the first case.
    for (let c = cases; c < filled; c++) this.#input.copyWithin(c * size, 0, size);
    for (let c = 0; this.#secondInput && c < filled; c++) {
      this.#secondInput.set(this.#grid, c * this.#grid.length);
    }
    return fixedCases === cases ? this.#callOn(0, cases) : this.#callInBatches(cases, fixedCases);
  }

  #copy(frames: FloatArray, first: number, cases: number): void {
    const { history } = this.plan;
    const state = this.#state;
    if (history === 1) return this.#input.set(frames.subarray(first, first + cases * state));
    for (let slot = 0, from = first; slot < history; slot++) {
      for (let c = 0; c < cases; c++, from += state) {
        this.#input.set(frames.subarray(from, from + state), (c * history + slot) * state);
      }
    }
  }

  #gather(frames: FloatArray, first: number, cases: number): void {
    const state = this.#state;
    if (this.#offsetsAreFor !== cases) {
      this.#offsets = this.#sources.map((i) => i < 0 ? i : Math.floor(i / state) * cases * state + i % state);
      this.#offsetsAreFor = cases;
    }
    const input = this.#input;
    const offsets = this.#offsets;
    const grid = this.#grid;
    for (let c = 0, to = 0; c < cases; c++) {
      const from = first + c * state;
      for (let i = 0; i < offsets.length; i++) {
        const offset = offsets[i];
        input[to++] = offset < 0 ? grid[-1 - offset] : frames[from + offset];
      }
    }
  }

  #callOn(firstCase: number, cases: number): ArrayLike<number> | Promise<ArrayLike<number>> {
    const size = this.#sources.length;
    const grids = this.plan.grid?.hasCaseAxis ? cases : 1;
    return this.caller.call(
      this.#input.subarray(firstCase * size, (firstCase + cases) * size),
      cases,
      this.#secondInput?.subarray(firstCase * this.#grid.length, (firstCase + grids) * this.#grid.length),
    );
  }

  async #callInBatches(cases: number, batch: number): Promise<ArrayLike<number>> {
    let whole: Float64Array | undefined;
    let aBatch = 0;
    for (let first = 0; first < cases; first += batch) {
      const part = checkedNumbers(await this.#callOn(first, batch), whole && aBatch);
      aBatch = part.length;
      whole ??= new Float64Array(Math.ceil(cases / batch) * aBatch);
      whole.set(part, first / batch * aBatch);
    }
    return whole!.subarray(0, cases * aBatch / batch);
  }
}

function sourcesOf(plan: InputPlan): Int32Array {
  const { grid, input } = plan;
  const states = transposedIndices([plan.history, ...plan.stateShape], input.order);
  if (!grid || grid.place === "input") return states;
  const rows = product(input.shape.slice(0, grid.axis));
  const statesInRow = states.length / rows;
  const gridInRow = grid.values.length / rows;
  return Int32Array.from(
    range(rows).flatMap((row) => {
      const ofStates = [...states.subarray(row * statesInRow, (row + 1) * statesInRow)];
      const ofGrid = range(gridInRow).map((i) => -1 - (row * gridInRow + i));
      return grid.place === "last" ? ofStates.concat(ofGrid) : ofGrid.concat(ofStates);
    }),
  );
}

export function checkedNumbers(answer: ArrayLike<number> | undefined, length?: number): ArrayLike<number> {
  if (typeof answer?.[0] !== "number") {
    throw new Misfit("its step gave no flat array of numbers. Return the next states as one flat array");
  }
  if (length === undefined || answer.length === length) return answer;
  throw new Misfit(
    `its step gave ${answer.length} numbers where ${length} were due. Return as many for every case`,
  );
}

/** Feeds a model its own output. */
export class SteppingLoop {
  readonly #feeder: Feeder;
  /** `[frame, case, …]`: a window's worth of frames that were handed over, and then the new ones. */
  readonly #frames: FloatArray;
  /** For each value of one case's output, its index in that case's new frames. */
  readonly #targets: Int32Array;
  readonly #isPlain: boolean;
  readonly #state: number;
  #cases = 0;
  #filled = 0;
  #handedOver = 0;

  constructor(
    readonly caller: Caller,
    readonly plan: StepPlan,
    readonly size: { cases: number; frames: number },
  ) {
    const { history, outputFrames } = plan;
    this.#feeder = new Feeder(caller, plan, size.cases);
    this.#state = product(plan.stateShape);
    this.#frames = new (carrierOf(plan.precision))(
      (history + size.frames + outputFrames) * size.cases * this.#state,
    );
    this.#targets = transposedIndices([outputFrames, ...plan.stateShape], plan.output.order);
    this.#isPlain = outputFrames === 1 && isIdentity(this.#targets) && !plan.increment && !plan.rescale;
  }

  start(window: FloatArray, cases: number): void {
    this.#frames.set(window);
    this.#cases = cases;
    this.#filled = this.plan.history;
    this.#handedOver = 0;
  }

  /** The next frames, as `[frame, case, …]`. Those that the last call gives beyond them are kept for the next time. */
  async advance(count: number, afterCall: () => void): Promise<FloatArray> {
    const { history, outputFrames } = this.plan;
    const frameSize = this.#cases * this.#state;
    this.#frames.copyWithin(0, this.#handedOver * frameSize, this.#filled * frameSize);
    this.#filled -= this.#handedOver;
    while (this.#filled < history + count) {
      const answer = await this.#feeder.call(this.#frames, (this.#filled - history) * frameSize, this.#cases);
      const output = checkedNumbers(answer, outputFrames * frameSize);
      if (this.#isPlain) this.#frames.set(output, this.#filled * frameSize);
      else this.#scatter(output);
      this.#filled += outputFrames;
      afterCall();
    }
    this.#handedOver = count;
    return this.#frames.subarray(history * frameSize, (history + count) * frameSize);
  }

  #scatter(output: ArrayLike<number>): void {
    const { increment, rescale } = this.plan;
    const frames = this.#frames;
    const targets = this.#targets;
    const state = this.#state;
    const frameSize = this.#cases * state;
    for (let c = 0, from = 0; c < this.#cases; c++) {
      const newest = (this.#filled - 1) * frameSize + c * state;
      for (let i = 0; i < targets.length; i++) {
        const frame = targets[i] < state ? 0 : Math.floor(targets[i] / state);
        const point = targets[i] - frame * state;
        const value = rescale ? output[from++] * rescale.scale[point] + rescale.shift[point] : output[from++];
        frames[newest + (frame + 1) * frameSize + point] = increment ? frames[newest + point] + value : value;
      }
    }
  }
}
