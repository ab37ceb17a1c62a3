import * as tf from "@tensorflow/tfjs";
import type { Backend } from "../../../runtime/devices/tfjs/backend.ts";
import { iterate } from "../../../runtime/devices/tfjs/iterate.ts";
import {
  type Field,
  flatten,
  planeOf,
  splitValues,
  uploadField,
} from "../../../runtime/devices/tfjs/layout.ts";
import { Resident } from "../../../runtime/devices/tfjs/resident.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { deviceAuxiliary } from "../../../systems/stencils/device_auxiliary.ts";
import { deviceTendency } from "../../../systems/stencils/device_tendency.ts";
import type { TensorflowLoss } from "../../losses/loss.ts";
import { stateSizeOf, tensorsOf, type Weights } from "../../networks/network.ts";
import { NORM_MOMENTUM } from "../../operations/batch_norm.ts";
import type { TurnBasis } from "../../training/optimizer.ts";
import { checkTargets, type Losses, type Trainer, type TrainerSpec, type Update } from "../engine.ts";
import { checkTrainingFits } from "./check_training_fits.ts";
import { DeviceNetwork } from "./device_network.ts";
import { DeviceOptimizer } from "./device_optimizer.ts";
import { normRelu, statisticsOf } from "./norm_relu.ts";
import { type DeviceWeights, Packing } from "./packing.ts";
import { type StepObjective, stepObjective } from "./step_objective.ts";

/** Weights, windows, optimiser and loss totals stay on the device, and an update reads nothing back. */
export class DeviceTrainer implements Trainer {
  private readonly state = new Resident();
  private readonly constants = new Resident();
  private readonly learnable: Packing;
  private readonly running: Packing;
  private readonly network: DeviceNetwork;
  private loss!: TensorflowLoss;
  private objective!: StepObjective;
  private optimizer!: DeviceOptimizer;

  constructor(private readonly backend: Backend, private readonly spec: TrainerSpec) {
    const { network, weights } = spec;
    const { state } = this;
    checkTrainingFits(backend, spec);
    this.learnable = new Packing(tensorsOf(network).filter((tensor) => tensor.learnable));
    this.running = new Packing(tensorsOf(network).filter((tensor) => !tensor.learnable));
    this.network = new DeviceNetwork(this.constants, network);
    backend.run(() => {
      const channels = network.history * network.fields;
      state.set("learnable", this.learnable.upload(weights));
      state.set("running", this.running.upload(weights));
      state.set("gradient", tf.zeros([this.learnable.length]));
      state.set(
        "windows",
        tf.zeros([spec.pool, ...planeOf(network.dims, network.points, network.pointsY), channels]),
      );
      state.set("meanSquare", tf.scalar(0));
      state.set("totals", tf.zeros([3]));
      this.loss = spec.loss.tensorflow({
        tf,
        tendencyOf: (system, equation) => {
          const withAuxiliary = deviceAuxiliary(this.constants, system);
          const tendency = deviceTendency(
            this.constants,
            equation,
            system.fields.length + system.auxiliary.length,
          );
          return (u) => tendency(withAuxiliary(u));
        },
      });
      this.objective = stepObjective(this.constants, spec);
      this.optimizer = new DeviceOptimizer(spec.optimizer, this.learnable, state);
    });
  }

  restart(slots: Int32Array, windows: Float32Array[], limit?: number): void {
    if (slots.length === 0) return;
    const { network } = this.spec;
    // Single states are repeated on the device, unless whole windows go up with them.
    const length = Math.max(...windows.map((window) => window.length));
    const values = new Float32Array(slots.length * length);
    windows.forEach((window, i) => {
      for (let offset = 0; offset < length; offset += window.length) values.set(window, i * length + offset);
    });
    this.backend.run(() => {
      const fresh = this.network.asWindow(
        uploadField(network, values, network.fields * length / stateSizeOf(network)),
      );
      if (limit === undefined) return this.putWindows(slots, fresh);
      const old = this.windowsAt(slots);
      const size = tf.abs(old);
      const isWithin = tf.all(tf.logicalAnd(tf.isFinite(size), tf.less(size, limit)), [1, 2, 3], true);
      this.putWindows(slots, tf.where(isWithin, old, fresh));
    });
  }

  advance(slots: Int32Array, steps: number, batchStatistics: boolean): void {
    this.backend.run(() => {
      const weights = this.learnable.unpack(this.state.get("learnable"));
      const step = (window: Field) => this.step(window, weights, batchStatistics).window;
      this.putWindows(slots, iterate(this.windowsAt(slots), steps, step));
    });
  }

  update(update: Update): void {
    checkTargets(this.spec, update);
    const { state } = this;
    this.backend.run(() => {
      const { value, grad } = tf.valueAndGrad((learnable) => this.unroll(learnable, update))(
        state.get("learnable"),
      );
      state.set("gradient", grad);
      const finite = this.optimizer.step(grad, update);
      const summands = flatten([value, state.get("meanSquare"), tf.scalar(1)]);
      state.setIf(finite, "totals", tf.add(state.get("totals"), summands));
    });
  }

  async takeLosses(): Promise<Losses> {
    const reading = this.backend.read(() => this.state.get("totals"));
    this.backend.run(() => this.state.set("totals", tf.zeros([3])));
    const [objective, meanSquare, updates] = await reading;
    return { objective: objective / updates, meanSquare: meanSquare / updates };
  }

  async weights(): Promise<Weights> {
    const [learnable, running] = await this.readAll([this.state.get("learnable"), this.state.get("running")]);
    return { ...this.learnable.toWeights(learnable), ...this.running.toWeights(running) };
  }

  window(slot: number): Promise<Float32Array> {
    return this.backend.read(() => tf.transpose(this.windowsAt([slot]), [0, 3, 1, 2]));
  }

  async gradients(): Promise<Weights> {
    return this.learnable.toWeights(await this.backend.read(() => this.state.get("gradient")));
  }

  async turnBases(turn: TurnBasis): Promise<void> {
    const turns = (await this.readAll(this.optimizer.curvatures())).map((curvature) => turn(curvature));
    this.backend.run(() => this.optimizer.rotate(turns));
  }

  async save(): Promise<Record<string, Float32Array>> {
    const entries = this.state.entries();
    const values = await this.readAll(entries.map(([, tensor]) => tensor));
    return Object.fromEntries(entries.map(([name], i) => [name, values[i]]));
  }

  restore(saved: Record<string, Float32Array>): void {
    this.backend.run(() => {
      for (const [name, { shape }] of this.state.entries()) {
        this.state.set(name, tf.tensor(saved[name].slice(), shape));
      }
    });
  }

  close(): void {
    this.state.dispose();
    this.constants.dispose();
  }

  /** The loss over an update's steps. It leaves the windows and their mean r² in `state`. */
  private unroll(learnable: tf.Tensor, update: Update): tf.Tensor {
    const { slots, steps, batchStatistics, dt, objective } = update;
    const { network } = this.spec;
    const weights = this.learnable.unpack(learnable);
    let window = this.windowsAt(slots);
    const path = [this.network.newestState(window)];
    for (let step = 0; step < steps; step++) {
      const next = this.step(window, weights, batchStatistics);
      path.push(next.state);
      window = next.window;
    }
    const targets = update.targets
      ? tf.split<Field>(uploadField(network, update.targets, steps * network.fields), steps, 3)
      : [];
    const terms = this.loss(path, { dt, targets }).map((misfit) =>
      this.objective(objective, misfit, learnable)
    );
    this.putWindows(slots, window);
    this.state.set("meanSquare", tf.mean(tf.stack(terms.map((term) => term.meanSquare))));
    return terms.map((term) => term.loss).reduce((a, b) => tf.add(a, b));
  }

  private step(
    window: Field,
    weights: DeviceWeights,
    batchStatistics: boolean,
  ): { state: Field; window: Field } {
    const running = this.state.get("running");
    const stored = batchStatistics ? {} : this.running.unpack(running);
    const seen: tf.Tensor[] = [];
    const next = this.network.step(window, weights, (x, node) => {
      const statistics = batchStatistics
        ? statisticsOf(x)
        : { mean: stored[`${node}.mean`], variance: stored[`${node}.var`] };
      const count = x.size / x.shape[3];
      if (batchStatistics) seen.push(statistics.mean, tf.mul(statistics.variance, count / (count - 1)));
      return normRelu(x, weights[`${node}.scale`], weights[`${node}.shift`], statistics, batchStatistics);
    });
    if (seen.length > 0) {
      const blended = tf.add(running, tf.mul(tf.sub(tf.concat(seen), running), NORM_MOMENTUM));
      this.state.setIf(tf.isFinite(blended), "running", blended);
    }
    return next;
  }

  private windowsAt(slots: ArrayLike<number>): Field {
    return tf.gather(this.state.get<Field>("windows"), Int32Array.from(slots));
  }

  private putWindows(slots: Int32Array, windows: Field): void {
    const { pool } = this.spec;
    const sources = Int32Array.from(range(pool));
    slots.forEach((slot, i) => sources[slot] = pool + i);
    this.state.set("windows", tf.gather(tf.concat([this.state.get("windows"), windows]), sources));
  }

  private async readAll(tensors: tf.Tensor[]): Promise<Float32Array[]> {
    if (tensors.length === 0) return [];
    return splitValues(await this.backend.read(() => flatten(tensors)), tensors.map(({ size }) => size));
  }
}
