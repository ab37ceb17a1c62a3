import * as tf from "@tensorflow/tfjs";
import type { Backend } from "../runtime/devices/tfjs/backend.ts";
import { type Field, uploadField } from "../runtime/devices/tfjs/layout.ts";
import { Resident } from "../runtime/devices/tfjs/resident.ts";
import { type FloatArray, range } from "../runtime/support/arrays.ts";
import { InputError } from "../runtime/support/errors.ts";
import type { Rollout, RolloutSize } from "./contender.ts";
import { type Grid, gridSize } from "./grid.ts";

/** A network or a solver, as a function from one frame's tensors to the next one's. */
export interface DeviceStep {
  /** The grid points of one case, and the most numbers that it has in any one tensor. */
  points: number;
  values: number;
  members: number;
  begin(initial: Field): tf.Tensor[];
  /** Frame number `frame`, on the system's grid. */
  next(state: tf.Tensor[], member: number, frame: number): { state: tf.Tensor[]; frame: Field };
}

/** The grid of the states that go in and come out, and a name for errors. */
export interface DeviceGrid extends Grid {
  name: string;
  fields: number;
}

/** A share of the cases that fits the device, under one member. */
interface Batch {
  member: number;
  state: tf.Tensor[];
}

/** Keeps trajectories on the device. Each batch is read back once for an `advance`, however many frames it has. */
export class DeviceRollout implements Rollout {
  private readonly constants = new Resident();
  private deviceStep!: DeviceStep;
  private readonly stateSize: number;
  private readonly batchSize: number;
  private batches: Batch[] = [];
  private framesDone = 0;

  constructor(
    private readonly backend: Backend,
    private readonly grid: DeviceGrid,
    size: RolloutSize,
    makeStep: (constants: Resident) => DeviceStep,
  ) {
    this.stateSize = grid.fields * gridSize(grid);
    try {
      backend.run(() => void (this.deviceStep = makeStep(this.constants)));
      this.batchSize = this.fit(size);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  start(initial: FloatArray): Promise<void> {
    const { grid, deviceStep } = this;
    const share = this.batchSize * this.stateSize;
    this.forget();
    for (const member of range(deviceStep.members)) {
      for (let first = 0; first < initial.length; first += share) {
        const values = initial.subarray(first, first + share);
        const state = this.backend.run(() => deviceStep.begin(uploadField(grid, values, grid.fields)));
        this.batches.push({ member, state });
      }
    }
    return Promise.resolve();
  }

  async advance(frames: number): Promise<FloatArray> {
    if (frames === 0) return new Float32Array();
    const parts = await Promise.all(this.batches.map((batch) => this.advanceBatch(batch, frames)));
    this.framesDone += frames;
    if (parts.length === 1) return parts[0];
    const all = new Float32Array(parts.reduce((length, part) => length + part.length, 0));
    parts.reduce((offset, part) => (all.set(part, offset), offset + part.length), 0);
    return all;
  }

  close(): void {
    this.forget();
    this.constants.dispose();
  }

  private fit({ frames }: RolloutSize): number {
    const { backend, grid, deviceStep: { points, values } } = this;
    const cases = backend.casesThatFit(points, Math.max(values, frames * this.stateSize));
    if (cases > 0) return cases;
    throw new InputError(
      `Cannot run ${grid.name} on ${backend.driver.device.description}: one case, with ${points} points and ` +
        `${frames} frames at a time, is beyond its limits. Use a coarser grid or a CPU engine`,
    );
  }

  private advanceBatch(batch: Batch, count: number): Promise<Float32Array> {
    return this.backend.read(() => {
      const frames = range(count).map((i) =>
        tf.tidy(() => {
          const { state, frame } = this.deviceStep.next(batch.state, batch.member, this.framesDone + i + 1);
          const before = batch.state;
          batch.state = state.map((tensor) => tf.keep(tf.clone(tensor)));
          const copy = tf.clone(frame);
          tf.dispose(before);
          return copy;
        })
      );
      const [cases, , , fields] = frames[0].shape;
      return tf.transpose(tf.reshape(tf.concat(frames, 1), [cases * count, -1, fields]), [0, 2, 1]);
    });
  }

  private forget(): void {
    tf.dispose(this.batches.map(({ state }) => state));
    this.batches = [];
    this.framesDone = 0;
  }
}
