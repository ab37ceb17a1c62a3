// Joins a scheme to what turns its steps into frames: interpolation inside a long step, and the moving frame.
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import { product, range } from "../../runtime/support/arrays.ts";
import { carriersOf } from "../../systems/galilean.ts";
import { gridSize, lengthYOf, rowsOf } from "../../systems/grid.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { SHIFT_OFFSETS } from "../moving_frame.ts";
import { isSpectral, type SolverSetting } from "../solver_setting.ts";
import type { Cycle } from "../stepping.ts";
import { CaseMemory, FRAME, INITIAL, type Pass, pointwise, type Sink, type Source } from "./passes.ts";
import { spectralPasses } from "./spectral_passes.ts";
import { stencilPasses } from "./stencil_passes.ts";

export interface SolverPasses {
  memory: CaseMemory;
  /** The numbers that a case starts from: its state, and in a moving frame then each field's V. */
  inputNumbers: number;
  frameNumbers: number;
  load: Pass[];
  /** What an implicit step does before its `iterations` of `step`. */
  begin: Pass[];
  step: Pass[];
  iterations?: number;
  /** Follows the last step of a cycle. */
  emit: Pass[];
  /** Gives one frame of a cycle, unless `emit` has. */
  write: Pass[];
}

export function solverPasses(system: System, setting: SolverSetting, cycles: Cycle[]): SolverPasses {
  const memory = new CaseMemory();
  const dt = cycles[0].steps[0].length;
  const scheme = isSpectral(setting)
    ? spectralPasses(memory, system, setting, dt)
    : stencilPasses(memory, system, setting, dt);
  const size = stateSize(system);
  const passes = {
    memory,
    inputNumbers: size + (setting.movingFrame ? system.fields.length : 0),
    frameNumbers: size,
    begin: scheme.implicit?.begin ?? [],
    step: scheme.step,
    iterations: scheme.implicit?.iterations,
  };
  if (!setting.movingFrame && cycles.every(({ frames }) => frames === 1)) {
    return { ...passes, load: scheme.load(INITIAL.at), emit: scheme.emit(FRAME.set), write: [] };
  }

  // The states at the two ends of the current cycle.
  const [before, after] = ["before", "after"].map((name) => memory.array(name, size, { carried: true }));
  const emit = scheme.emit((i, value) => `${before.set(i, after.at(i))} ${after.set(i, value)}`);
  const inCycle: Source = (i) => `(${after.at(i)} + (order.share - 1) * (${after.at(i)} - ${before.at(i)}))`;
  if (!setting.movingFrame) {
    const write = [pointwise(size, FRAME.set("i", inCycle("i")))];
    return { ...passes, load: [...scheme.load(INITIAL.at), ...emit], emit, write };
  }

  const meanOf: Source = (field) => INITIAL.at(`${size}u + ${field}`);
  const meanAt: Source = (i) => meanOf(`(${i}) / ${gridSize(system)}u`);
  return {
    ...passes,
    load: [...scheme.load((i) => `(${INITIAL.at(i)} - ${meanAt(i)})`), ...emit],
    emit,
    write: shifted(memory, system, meanOf, inCycle, (i, value) => FRAME.set(i, `${meanAt(i)} + ${value}`)),
  };
}

/** w(x − V·t), by Lagrange interpolation along each axis that has a carrier. */
function shifted(memory: CaseMemory, system: System, meanOf: Source, source: Source, sink: Sink): Pass[] {
  const size = stateSize(system);
  const axes = [...Map.groupBy(carriersOf(system), ({ axis }) => axis)];
  const halfway = axes.length > 1 ? memory.array("shifted", size) : undefined;
  return axes.map(([axis, carriers], n) => {
    const [count, stride, length] = axis === "x"
      ? [system.points, 1, system.length]
      : [rowsOf(system), system.points, lengthYOf(system)];
    const from = n === 0 ? source : halfway!.at;
    const to = n === axes.length - 1 ? sink : halfway!.set;
    const pointsAFrame = carriers.map(({ field, speed }) =>
      `${float(-speed * system.dt * count / length)} * ${meanOf(`${field}u`)}`
    );
    const terms = SHIFT_OFFSETS.map((own, node) => {
      const others = SHIFT_OFFSETS.filter((other) => other !== own);
      const weight = [
        float(1 / product(others.map((other) => own - other))),
        ...others.map((other) => `(fraction - ${float(other)})`),
      ];
      return `let place${node} = i + ((first + ${node}u) % ${count}u - j) * ${stride}u;
        let term${node} = ${weight.join(" * ")} * ${from(`place${node}`)};`;
    });
    return pointwise(
      size,
      `let origin = f32(order.frame) * (${pointsAFrame.join(" + ")});
      let fraction = origin - floor(origin);
      let j = i / ${stride}u % ${count}u;
      let below = i32(floor(origin)) + (${SHIFT_OFFSETS[0]});
      // Drivers disagree on the remainder of a negative number, so only sizes are divided.
      let distance = u32(abs(below)) % ${count}u;
      let first = j + select(distance, ${count}u - distance, below < 0);
      ${terms.join("\n")}
      ${to("i", `(${range(terms.length).map((node) => `term${node}`).join(" + ")})`)}`,
    );
  });
}
