import { type Dispatch, type Gpu, NUMBER_BYTES } from "../../../runtime/devices/webgpu/gpu.ts";
import type { GpuMemory } from "../../../runtime/devices/webgpu/memory.ts";
import type { GpuArray } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import type { Launch, Shader } from "../../../runtime/devices/webgpu/tasks/task.ts";
import type { DeviceCosts } from "../../../runtime/devices/webgpu/tasks/tile_cost.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { RunError } from "../../../runtime/support/errors.ts";
import type { Weights } from "../../networks/network.ts";
import { operationOf } from "../../operations/catalogue.ts";
import type { TurnBasis } from "../../training/optimizer.ts";
import { checkTargets, type Losses, type Trainer, type TrainerSpec, type Update } from "../engine.ts";
import type { ListedLaunch } from "./optimizer_code.ts";
import { positionOf } from "./step_code.ts";
import { planTraining, type TrainingCode } from "./training_code.ts";
import type { Buffers } from "./workspace.ts";

/** A binding may start only at a multiple of 256 bytes. */
const POSITION_STRIDE = 64;

/**
 * Weights, windows, optimiser and loss totals stay on the device. An update is one upload and one submission of
 * dispatches that were prepared before, and restarts wait for it. A batch that no buffer holds is taken in equal parts.
 */
export class WebgpuTrainer implements Trainer {
  private readonly code: TrainingCode;
  private readonly buffers: Record<"parameters" | "optimizer" | "windows" | "message", GPUBuffer> & Buffers;
  /** For each part of the batch and each step, all the buffers. */
  private readonly positions: Buffers[][];
  /** Code is generated and compiled when it is first needed. */
  private readonly shaders = new Map<string, Shader[]>();
  private readonly schedules = new Map<string, Dispatch[]>();

  constructor(
    private readonly gpu: Gpu,
    private readonly memory: GpuMemory,
    costs: DeviceCosts,
    private readonly spec: TrainerSpec,
  ) {
    const { workspace, parameters, optimizer, step, lengths } = this.code = planTraining(gpu, costs, spec);
    this.buffers = {
      ...workspace.allocate(memory),
      parameters: memory.filled(parameters.pack([spec.weights])),
      optimizer: memory.zeros(lengths.optimizer),
      windows: memory.zeros(lengths.windows),
      message: memory.zeros(lengths.message),
      gradients: memory.zeros(lengths.gradients),
      slices: memory.zeros(lengths.slices),
    };
    this.writeMatrices(optimizer.bases, this.axes().map(({ size }) => identity(size)));

    const parts = spec.batch / step.cases;
    const ofSteps = range(spec.unroll).map(() => memory.zeros(lengths.activations));
    const table = new Uint32Array(parts * spec.unroll * POSITION_STRIDE);
    const buffer = memory.zeros(table.length);
    this.positions = range(parts).map((part) =>
      ofSteps.map((activations, i) => {
        const start = (part * spec.unroll + i) * POSITION_STRIDE;
        table.set(positionOf(part * step.cases, i), start);
        const position = { buffer, offset: start * NUMBER_BYTES, size: POSITION_STRIDE * NUMBER_BYTES };
        return { ...this.buffers, activations, position };
      })
    );
    gpu.upload(buffer, table);
  }

  restart(slots: Int32Array, windows: Float32Array[], limit?: number): void {
    const { message } = this.code;
    slots.forEach((slot, i) => {
      while (!message.tryRestart(slot, windows[i], limit)) this.sendRestarts();
    });
  }

  advance(slots: Int32Array, steps: number, batchStatistics: boolean): void {
    const step = this.schedule(
      `advance ${batchStatistics}`,
      () => this.positions.flatMap(([buffers]) => this.forward(batchStatistics, buffers)),
    );
    this.submit(range(steps).flatMap(() => step), slots);
  }

  update(update: Update): void {
    checkTargets(this.spec, update);
    const { steps, batchStatistics, objective: { kind } } = update;
    const { step, message, optimizer, optimizerStep } = this.code;
    if (steps > this.spec.unroll) {
      throw new RangeError(`A trainer for ${this.spec.unroll} steps was asked for ${steps}`);
    }
    const backward = (buffers: Buffers, isFirst: boolean): Dispatch[] => [
      ...this.bind(
        `loss ${kind} ${isFirst}`,
        () => step.loss(kind, isFirst, message, optimizer.caseLosses),
        buffers,
      ),
      ...this.bind(`backward ${isFirst}`, () => step.backward(isFirst), buffers),
    ];
    const dispatches = this.schedule(`update ${steps} ${batchStatistics} ${kind}`, () => [
      ...this.positions.map((ofPart) => ofPart.slice(0, steps)).flatMap((ofSteps) => [
        ...ofSteps.flatMap((buffers) => this.forward(batchStatistics, buffers)),
        ...ofSteps.map((buffers, i) => backward(buffers, i === 0)).reverse().flat(),
      ]),
      ...this.schedule("optimizer", () => this.bindListed(optimizerStep)),
    ]);
    this.submit(dispatches, update.slots, update);
  }

  async turnBases(turn: TurnBasis): Promise<void> {
    const { optimizer } = this.code;
    if (optimizer.kernels.length === 0) return;
    const curvatures = await this.readOptimizer(optimizer.curvatures);
    const turns = this.axes().map(({ size, matrix }) => turn(curvatures.slice(matrix, matrix + size * size)));
    this.writeMatrices(optimizer.rotations, turns.map(({ rotation }) => rotation));
    this.writeMatrices(optimizer.curvatures, turns.map(({ curvature }) => curvature));
    this.gpu.submit(this.schedule("rotate", () => this.bindListed(optimizer.rotate())));
  }

  async takeLosses(): Promise<Losses> {
    const { totals } = this.code.optimizer;
    const reading = this.readOptimizer(totals);
    this.gpu.upload(this.buffers.optimizer, new Float32Array(totals.length), totals.offset);
    const [objective, meanSquare, updates] = await reading;
    return { objective: objective / updates, meanSquare: meanSquare / updates };
  }

  async weights(): Promise<Weights> {
    return this.code.parameters.unpack(await this.gpu.read(this.buffers.parameters));
  }

  async gradients(): Promise<Weights> {
    return this.code.parameters.unpack(await this.readOptimizer(this.code.optimizer.gradient));
  }

  window(slot: number): Promise<Float32Array> {
    const length = this.code.lengths.windows / this.spec.pool;
    this.sendRestarts();
    return this.gpu.read(this.buffers.windows, { offset: slot * length, length });
  }

  async save(): Promise<Record<string, Float32Array>> {
    this.sendRestarts();
    const parts = this.savedParts().map(async (
      [name, length],
    ) => [name, await this.gpu.read(this.buffers[name], { length })]);
    return Object.fromEntries(await Promise.all(parts));
  }

  restore(saved: Record<string, Float32Array>): void {
    if (this.savedParts().some(([name, length]) => saved[name]?.length !== length)) {
      throw new RunError(
        "Cannot resume training: the checkpoint is from another version of the engine. Delete it",
      );
    }
    this.code.message.dropRestarts();
    for (const [name] of this.savedParts()) this.gpu.upload(this.buffers[name], saved[name]);
  }

  close(): void {
    this.memory.free();
  }

  private savedParts(): ["parameters" | "optimizer" | "windows", number][] {
    const { lengths, optimizer } = this.code;
    return [["parameters", lengths.parameters], ["optimizer", optimizer.stateLength], [
      "windows",
      lengths.windows,
    ]];
  }

  private forward(batchStatistics: boolean, buffers: Buffers): Dispatch[] {
    const { step, workspace } = this.code;
    const { batch, network } = this.spec;
    const spansBatch = batchStatistics &&
      network.nodes.some((node) => operationOf(node).hasBatchNorm?.(node));
    if (spansBatch && step.cases < batch) {
      throw workspace.refusal(
        `batch norm needs a batch of ${batch} at once, and the device's limits allow ${step.cases} of it`,
        "Use the tuned recipe, a coarser grid or another engine",
      );
    }
    return this.bind(`forward ${spansBatch}`, () => step.forward(spansBatch), buffers);
  }

  private submit(dispatches: Dispatch[], slots?: Int32Array, update?: Update): void {
    const { message, restart } = this.code;
    const restarts = message.hasRestarts
      ? this.schedule("restart", () => this.bind("restart", () => restart, this.buffers))
      : [];
    message.send(this.gpu, this.buffers.message, slots, update);
    this.gpu.submit(restarts.concat(dispatches));
  }

  private sendRestarts(): void {
    if (this.code.message.hasRestarts) this.submit([]);
  }

  private schedule(key: string, make: () => Dispatch[]): Dispatch[] {
    if (!this.schedules.has(key)) this.schedules.set(key, make());
    return this.schedules.get(key)!;
  }

  private bind(key: string, make: () => Launch[], buffers: Buffers): Dispatch[] {
    const { workspace } = this.code;
    if (!this.shaders.has(key)) this.shaders.set(key, workspace.shaders(make()));
    return workspace.dispatches(this.shaders.get(key)!, buffers);
  }

  private bindListed(launches: ListedLaunch[]): Dispatch[] {
    const { workspace } = this.code;
    return launches.filter(({ launch }) => launch.length > 0).flatMap(({ launch, jobs }) =>
      workspace.dispatches(workspace.shaders([launch]), {
        ...this.buffers,
        ...jobs && { jobs: this.memory.filled(jobs) },
      })
    );
  }

  /** SOAP's axes, each with the place of its square matrices. */
  private axes(): { size: number; matrix: number }[] {
    return this.code.optimizer.kernels.flatMap(({ axes }) => axes);
  }

  private writeMatrices({ offset, length }: GpuArray, matrices: Float32Array[]): void {
    if (length === 0) return;
    const all = new Float32Array(length);
    this.axes().forEach(({ matrix }, i) => all.set(matrices[i], matrix));
    this.gpu.upload(this.buffers.optimizer, all, offset);
  }

  private readOptimizer({ offset, length }: GpuArray): Promise<Float32Array> {
    return this.gpu.read(this.buffers.optimizer, { offset, length });
  }
}

function identity(size: number): Float32Array {
  return new Float32Array(size * size).map((_, i) => i % (size + 1) === 0 ? 1 : 0);
}
