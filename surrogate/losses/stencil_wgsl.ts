// A discrete equation and its adjoint as WGSL, around the point (`y`, `x`). It mirrors systems/stencils/stencil_code.ts.
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import type { DiscreteEquation, DiscreteFactor } from "../../systems/stencils/discretise.ts";
import { type Stencil, transposeStencil } from "../../systems/stencils/stencil.ts";
import { type WebgpuResources, wgslRelu } from "../operations/webgpu_interface.ts";

/** The value of a field at a flat index of the grid. */
export type FieldLoader = (field: number, point: string) => string;

/** Statements that share a centre. Whatever they use twice is computed once. */
interface Scope {
  y: string;
  x: string;
  lines: string[];
  known: Map<string, string>;
}

/** A quantity at an offset from a scope's centre. */
type Local = (scope: Scope, dy: number, dx: number) => string;

/** A longer stencil, such as a spectral one, becomes a loop over a table. */
const MOST_WRITTEN_TAPS = 32;

export class StencilWgsl {
  private readonly top: Scope = { y: "y", x: "x", lines: [], known: new Map() };
  private names = 0;

  constructor(
    private readonly equation: DiscreteEquation,
    private readonly grid: { rows: number; points: number },
    private readonly table: WebgpuResources["table"],
  ) {}

  /** The statements that the expressions so far need. */
  get code(): string {
    return this.top.lines.join("\n");
  }

  /** A field's du/dt. `name` tells one state from another. */
  tendency(field: number, name: string, state: FieldLoader): string {
    return total(
      this.equation[field].map(({ outer, factors }) =>
        this.apply(outer, this.product(factors, name, state))(this.top, 0, 0)
      ),
    );
  }

  /** The gradient of Σ seed · du/dt with respect to a field. */
  adjoint(field: number, name: string, state: FieldLoader, seeds: FieldLoader): string {
    return total(this.equation.flatMap((terms, target) =>
      terms.flatMap(({ outer, factors }, term) => {
        const seed = this.loaded("seed", seeds, target);
        const inner = this.remembered(["inner", target, term], this.apply(transposeStencil(outer), seed));
        return factors.flatMap((factor, i) => {
          if (factor.field !== field) return [];
          const others = this.product(factors.toSpliced(i, 1), name, state);
          const kept = this.product([factor], name, state);
          const carried: Local = (...place) => {
            const value = `${inner(...place)} * ${others(...place)}`;
            return factor.sign ? `select(0.0, ${value}, ${kept(...place)} != 0.0)` : `(${value})`;
          };
          return [this.apply(transposeStencil(factor.stencil), carried)(this.top, 0, 0)];
        });
      })
    ));
  }

  private remembered(name: unknown, compute: Local): Local {
    const prefix = JSON.stringify(name);
    return (scope, dy, dx) => {
      const key = `${prefix},${dy},${dx}`;
      if (!scope.known.has(key)) {
        const value = compute(scope, dy, dx);
        scope.known.set(key, `v${this.names++}`);
        scope.lines.push(`let ${scope.known.get(key)} = ${value};`);
      }
      return scope.known.get(key)!;
    };
  }

  private loaded(name: string, load: FieldLoader, field: number): Local {
    const { rows, points } = this.grid;
    return this.remembered(
      [name, field],
      ({ y, x }, dy, dx) =>
        load(
          field,
          `(${y} + ${wrapped(dy, rows)}u) % ${rows}u * ${points}u + (${x} + ${
            wrapped(dx, points)
          }u) % ${points}u`,
        ),
    );
  }

  private product(factors: DiscreteFactor[], name: string, state: FieldLoader): Local {
    if (factors.length === 0) return () => "1.0";
    if (factors.length > 1) {
      const each = factors.map((factor) => this.product([factor], name, state));
      return this.remembered(
        [name, factors],
        (...place) => each.map((factor) => factor(...place)).join(" * "),
      );
    }
    const [{ field, stencil, sign }] = factors;
    const linear = this.remembered(
      [name, field, stencil],
      this.apply(stencil, this.loaded(name, state, field)),
    );
    if (!sign) return linear;
    return (...place) =>
      sign === "positive" ? wgslRelu(linear(...place)) : `(-${wgslRelu(`(-${linear(...place)})`)})`;
  }

  private apply(stencil: Stencil, quantity: Local): Local {
    if (stencil.length > MOST_WRITTEN_TAPS) return this.applyInLoop(stencil, quantity);
    // Taps of equal size are paired first, so that a difference of close values loses nothing.
    const sizes = [...Map.groupBy(stencil, (tap) => Math.abs(tap.weight)).values()];
    return (scope, dy, dx) =>
      total(sizes.map((taps) => {
        const [{ weight }] = taps;
        const signed = taps.map((tap) =>
          (tap.weight === weight ? " + " : " - ") + quantity(scope, dy + tap.dy, dx + tap.dx)
        );
        return `${float(weight)} * (${signed.join("").slice(" + ".length)})`;
      }));
  }

  private applyInLoop(stencil: Stencil, quantity: Local): Local {
    const { rows, points } = this.grid;
    const taps = this.table(
      JSON.stringify(stencil),
      () => stencil.flatMap(({ dy, dx, weight }) => [wrapped(dy, rows), wrapped(dx, points), weight]),
    );
    return (scope, dy, dx) => {
      const name = `v${this.names++}`;
      const inside: Scope = { y: `${name}_y`, x: `${name}_x`, lines: [], known: new Map() };
      const value = quantity(inside, dy, dx);
      scope.lines.push(`
        var ${name} = 0.0;
        for (var ${name}_tap = 0u; ${name}_tap < ${stencil.length}u; ${name}_tap++) {
          let ${inside.y} = ${scope.y} + u32(${taps.at(`3u * ${name}_tap`)});
          let ${inside.x} = ${scope.x} + u32(${taps.at(`3u * ${name}_tap + 1u`)});
          ${inside.lines.join("\n")}
          ${name} += ${taps.at(`3u * ${name}_tap + 2u`)} * ${value};
        }`);
      return name;
    };
  }
}

function total(terms: string[]): string {
  return terms.length === 0 ? "0.0" : `(${terms.join(" + ")})`;
}

/** The offset from 0 to `period` − 1 that leads to the same point. */
function wrapped(offset: number, period: number): number {
  return (offset % period + period) % period;
}
