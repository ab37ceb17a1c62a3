// Fourier transforms of real fields. A spectrum is `[plane, ky, kx]`, with kx from 0 to points/2.
//
// A row of an even length is transformed as half as many complex numbers, each of which holds two neighbouring points.
// In 2D the columns take a pass of their own.
import type { FftGrid } from "../../runtime/kernels/real_fft.ts";
import { range } from "../../runtime/support/arrays.ts";
import { type Direction, FORWARD, INVERSE, Lines, rootsOfUnity, shareOut } from "./line_fft.ts";
import type { CaseMemory, Pass, Sink, Source } from "./passes.ts";

/** Works out planes from other planes, point by point. Its values hold one or two points each. */
export interface Pointwise {
  inputs: number;
  /** Real fields `[y, x]` that follow the inputs, and are the same for every case. */
  fixed: Float64Array[];
  outputs: ((inputs: string[]) => string)[];
}

export class RealTransforms {
  /** The modes in a row, and in a plane. */
  readonly columns: number;
  readonly modes: number;
  /** The points in each complex number of a row. */
  readonly #packed: 1 | 2;
  /** In 2D: planes that are transformed along x and not along y. */
  readonly #halfway?: { at: Source; set: Sink };

  /** No transform may have more than `mostPlanes`. */
  constructor(private readonly memory: CaseMemory, readonly grid: FftGrid, mostPlanes: number) {
    this.columns = (grid.points >> 1) + 1;
    this.modes = grid.rows * this.columns;
    this.#packed = grid.points % 2 ? 1 : 2;
    if (grid.rows > 1) this.#halfway = memory.array("halfway", mostPlanes * this.modes, { element: "vec2f" });
  }

  forward(planes: number, values: Source, modes: Sink): Pass[] {
    const rows = this.#rows(planes);
    this.#loadValues(rows, planes, values);
    this.#storeModes(rows, planes, this.#halfway?.set ?? modes);
    return [rows.lines.pass(rows.parts), ...this.#afterRows(planes, modes)];
  }

  inverse(planes: number, modes: Source, values: Sink): Pass[] {
    const rows = this.#rows(planes);
    this.#loadModes(rows, planes, this.#halfway?.at ?? modes);
    this.#storeValues(rows, planes, values);
    return [...this.#beforeRows(planes, modes), rows.lines.pass(rows.parts)];
  }

  /** To the grid, through `work` and back. The values on the grid never leave the work group. */
  throughGrid(work: Pointwise, from: Source, to: Sink): Pass[] {
    const outputs = work.outputs.length;
    const rows = this.#rows(Math.max(work.inputs, outputs));
    this.#loadModes(rows, work.inputs, this.#halfway?.at ?? from);
    this.#apply(rows, work);
    this.#storeModes(rows, outputs, this.#halfway?.set ?? to);
    return [
      ...this.#beforeRows(work.inputs, from),
      rows.lines.pass(rows.parts),
      ...this.#afterRows(outputs, to),
    ];
  }

  #beforeRows(planes: number, modes: Source): Pass[] {
    return this.#halfway ? [this.#alongColumns(planes, INVERSE, modes, this.#halfway.set)] : [];
  }

  #afterRows(planes: number, modes: Sink): Pass[] {
    return this.#halfway ? [this.#alongColumns(planes, FORWARD, this.#halfway.at, modes)] : [];
  }

  /** Neighbouring items take neighbouring columns, so that their loads and stores coalesce. */
  #alongColumns(planes: number, direction: Direction, from: Source, to: Sink): Pass {
    const { columns, modes, grid: { rows } } = this;
    const { parts, each } = shareOut(planes * columns, rows);
    const lines = new Lines(this.memory, rows);
    // The last part fills up by repeating its last column.
    const locate = `let line = i % ${each}u; let y = i / ${each}u;
      let column = min(part * ${each}u + line, ${planes * columns - 1}u);
      let place = column / ${columns}u * ${modes}u + y * ${columns}u + column % ${columns}u;\n`;
    lines.rewrite({ lines: each, items: each * rows }, (_, set) => locate + set("line", "y", from("place")));
    lines.transform(each, direction);
    lines.read(each * rows, (get) => locate + to("place", get("line", "y")));
    return lines.pass(parts);
  }

  #rows(planes: number): Rows {
    const { points, rows } = this.grid;
    const lines = new Lines(this.memory, points / this.#packed);
    const { parts, each } = shareOut(rows, planes * lines.length);
    return {
      lines,
      parts,
      each,
      locate: (width) =>
        `let line = i / ${width}u; let j = i % ${width}u;
        let row = line / ${each}u * ${rows}u + min(part * ${each}u + line % ${each}u, ${rows - 1}u);\n`,
    };
  }

  #loadValues({ lines, each, locate }: Rows, planes: number, values: Source): void {
    const second = this.#packed === 2 ? values("place + 1u") : "0";
    lines.rewrite(
      { lines: planes * each, items: planes * each * lines.length },
      (_, set) =>
        `${locate(lines.length)} let place = row * ${this.grid.points}u + ${this.#packed}u * j;
      ${set("line", "j", `vec2f(${values("place")}, ${second})`)}`,
    );
  }

  #storeValues({ lines, each, locate }: Rows, planes: number, values: Sink): void {
    const { points } = this.grid;
    lines.read(
      planes * each * points,
      (get) =>
        `${locate(points)} let pair = ${get("line", `j / ${this.#packed}u`)};
      ${values(`row * ${points}u + j`, `select(pair.x, pair.y, j % ${this.#packed}u == 1u)`)}`,
    );
  }

  /** Leaves the rows on the grid. With w = exp(−2πi/n), mode j of a packed row is (a + b) + i·w⁻ʲ·(a − b). */
  #loadModes({ lines, each, locate }: Rows, planes: number, modes: Source): void {
    const { columns, grid: { points } } = this;
    const mode = (name: string, j: string) =>
      `let ${name}Place = row * ${columns}u + ${j}; var ${name} = ${modes(`${name}Place`)};`;
    const value = this.#packed === 2
      ? `${mode("a", "j")} ${mode("b", `${lines.length}u - j`)}
        if (j == 0u) { a.y = 0; b.y = 0; }
        b = conjugate(b);
        let value = a + b + timesI(times(a - b, conjugate(${rootsOfUnity(this.memory, points)("j")})));`
      : `${mode("a", `min(j, ${points}u - j)`)}
        if (j == 0u) { a.y = 0; }
        let value = select(a, conjugate(a), j >= ${columns}u);`;
    lines.rewrite(
      { lines: planes * each, items: planes * each * lines.length },
      (_, set) => `${locate(lines.length)} ${value}\n${set("line", "j", "value")}`,
    );
    lines.transform(planes * each, INVERSE);
  }

  /** Takes the rows from the grid. Mode j of a row is ((a + b) − i·wʲ·(a − b))/2 in the modes of the packed one. */
  #storeModes({ lines, each, locate }: Rows, planes: number, modes: Sink): void {
    const { columns, grid: { points } } = this;
    const { length } = lines;
    lines.transform(planes * each, FORWARD);
    lines.read(planes * each * columns, (get) => {
      const value = this.#packed === 2
        ? `let a = ${get("line", `j % ${length}u`)};
          let b = conjugate(${get("line", `(${length}u - j) % ${length}u`)});
          let value = 0.5 * (a + b - timesI(times(a - b, ${rootsOfUnity(this.memory, points)("j")})));`
        : `let value = ${get("line", "j")};`;
      return `${locate(columns)} ${value}\n${modes(`row * ${columns}u + j`, "value")}`;
    });
  }

  #apply({ lines, each, locate }: Rows, { inputs, fixed, outputs }: Pointwise): void {
    const isPacked = this.#packed === 2;
    const tables = fixed.map((values) => this.memory.table(values, isPacked ? "vec2f" : "f32"));
    lines.rewrite({ lines: outputs.length * each, items: each * lines.length }, (get, set) => {
      const values = [
        ...range(inputs).map((plane) => get(`line + ${plane * each}u`, "j") + (isPacked ? "" : ".x")),
        ...tables.map((table) => table(`row * ${lines.length}u + j`)),
      ];
      const names = values.map((_, n) => `input${n}`);
      return [
        locate(lines.length),
        ...values.map((value, n) => `let ${names[n]} = ${value};`),
        ...outputs.map((output, plane) =>
          set(`line + ${plane * each}u`, "j", isPacked ? output(names) : `vec2f(${output(names)}, 0)`)
        ),
      ].join("\n");
    });
  }
}

/** A pass in which each part takes `each` rows of every plane. */
interface Rows {
  lines: Lines;
  parts: number;
  each: number;
  /** For a sweep with `width` items to a line: names its `line`, its place `j`, and its `row` among all planes. */
  locate(width: number): string;
}
