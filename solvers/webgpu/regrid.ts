// Moves fields between the system's grid and a solver's, as the CPU solvers do.
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import type { FftGrid } from "../../runtime/kernels/real_fft.ts";
import { range } from "../../runtime/support/arrays.ts";
import { interpolationTaps } from "../finite_difference/interpolation.ts";
import { type CaseMemory, type Pass, pointwise, type Sink, type Source } from "./passes.ts";
import { RealTransforms } from "./real_transforms.ts";

export interface Move {
  planes: number;
  from: FftGrid;
  to: FftGrid;
}

const sizeOf = ({ points, rows }: FftGrid): number => points * rows;

/** Lagrange interpolation through `nodes` points, along x and then along y. */
export function interpolate(
  memory: CaseMemory,
  { planes, from, to }: Move,
  nodes: number,
  source: Source,
  sink: Sink,
): Pass[] {
  const alongX = (sink: Sink) =>
    alongAxis(
      memory,
      { lines: planes * from.rows, from: from.points, to: to.points, stride: 1 },
      nodes,
      source,
      sink,
    );
  if (from.rows === to.rows) return [alongX(sink)];
  const between = memory.array("between", planes * from.rows * to.points);
  const axisY = { lines: planes, from: from.rows, to: to.rows, stride: to.points };
  return [alongX(between.set), alongAxis(memory, axisY, nodes, between.at, sink)];
}

/** From `[line, from, stride]` to `[line, to, stride]`. */
function alongAxis(
  memory: CaseMemory,
  { lines, from, to, stride }: { lines: number; from: number; to: number; stride: number },
  nodes: number,
  source: Source,
  sink: Sink,
): Pass {
  const items = lines * to * stride;
  const locate = `let line = i / ${to * stride}u; let j = i / ${stride}u % ${to}u;\n`;
  const valueAt = (j: string) => source(`(line * ${from}u + ${j}) * ${stride}u + i % ${stride}u`);
  if (from % to === 0) return pointwise(items, locate + sink("i", valueAt(`j * ${from / to}u`)));

  const taps = range(to).map((j) => interpolationTaps(j, from, to, nodes));
  const first = memory.table(taps.map(([{ index }]) => (index % from + from) % from));
  const terms = range(nodes).map((node) => {
    const weight = memory.table(taps.map((own) => own[node]?.weight ?? 0));
    return `${weight("j")} * ${valueAt(`(first + ${node}u) % ${from}u`)}`;
  });
  return pointwise(items, `${locate} let first = u32(${first("j")});\n${sink("i", terms.join(" + "))}`);
}

/**
 * A spectrum on another grid, times `scale`. Modes that do not fit are `cut`, or else added to their aliases, which
 * gives the field's values at the new points. An even grid's highest mode counts half at each sign.
 */
function moveModes(
  { planes, from, to }: Move,
  { cut, scale }: { cut: boolean; scale: number },
  source: Source,
  sink: Sink,
): Pass {
  const [fromColumns, toColumns] = [from, to].map(({ points }) => (points >> 1) + 1);
  const axis = (name: string, target: string, from: number, to: number) => {
    const highest = (cut ? Math.min(from, to) : from) >> 1;
    return {
      loop: `for (var ${name} = i32((${target} + ${highest}u) % ${to}u) - ${highest}; ` +
        `${name} <= ${highest}; ${name} += ${to})`,
      share: `select(1f, 0.5f, 2 * abs(${name}) == ${from})`,
      turns: Math.ceil((2 * highest + 1) / to) + 1,
    };
  };
  const x = axis("x", `i % ${toColumns}u`, from.points, to.points);
  const y = axis("y", `i / ${toColumns}u % ${to.rows}u`, from.rows, to.rows);
  return pointwise(
    planes * to.rows * toColumns,
    `var total = vec2f();
    ${y.loop} { ${x.loop} {
      let row = u32(select(y, -y, x < 0) + ${from.rows}) % ${from.rows}u;
      let place = (i / ${to.rows * toColumns}u * ${from.rows}u + row) * ${fromColumns}u + u32(abs(x));
      let value = ${source("place")};
      total += ${x.share} * ${y.share} * select(value, conjugate(value), x < 0);
    } }
    ${sink("i", `${float(scale)} * total`)}`,
    y.turns * (x.turns + 1),
  );
}

/** From values on one grid to the amplitudes of the modes that fit another. */
export function toAmplitudes(memory: CaseMemory, move: Move, values: Source, amplitudes: Sink): Pass[] {
  const transforms = new RealTransforms(memory, move.from, move.planes);
  const scale = 1 / sizeOf(move.from);
  if (move.from.points === move.to.points) {
    return transforms.forward(move.planes, values, (i, value) => amplitudes(i, `${float(scale)} * ${value}`));
  }
  const modes = memory.array("modes", move.planes * transforms.modes, { element: "vec2f" });
  return [
    ...transforms.forward(move.planes, values, modes.set),
    moveModes(move, { cut: true, scale }, modes.at, amplitudes),
  ];
}

/** From amplitudes on one grid to the field's values at the points of another. */
export function toValues(memory: CaseMemory, move: Move, amplitudes: Source, values: Sink): Pass[] {
  const transforms = new RealTransforms(memory, move.to, move.planes);
  if (move.from.points === move.to.points) return transforms.inverse(move.planes, amplitudes, values);
  const modes = memory.array("modes", move.planes * transforms.modes, { element: "vec2f" });
  return [
    moveModes(move, { cut: false, scale: 1 }, amplitudes, modes.set),
    ...transforms.inverse(move.planes, modes.at, values),
  ];
}

/** Fourier interpolation. */
export function refine(memory: CaseMemory, move: Move, source: Source, sink: Sink): Pass[] {
  const { planes, from } = move;
  const amplitudes = memory.array("amplitudes", planes * from.rows * ((from.points >> 1) + 1), {
    element: "vec2f",
  });
  return [
    ...toAmplitudes(memory, { planes, from, to: from }, source, amplitudes.set),
    ...toValues(memory, move, amplitudes.at, sink),
  ];
}
