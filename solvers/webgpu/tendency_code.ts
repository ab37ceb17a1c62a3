import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import type { FftGrid } from "../../runtime/kernels/real_fft.ts";
import type { DiscreteEquation, DiscreteFactor } from "../../systems/stencils/discretise.ts";
import type { Stencil } from "../../systems/stencils/stencil.ts";
import type { Source } from "./passes.ts";

/** The name of a quantity at an offset from the current point. */
type Local = (dy: number, dx: number) => string;

/**
 * WGSL that works out each field's du/dt at point `i` of a periodic grid, and the names that it gives them. `fields`
 * are the state's, followed by the fixed functions. Whatever is used twice is computed once.
 */
export function tendencyCode(
  equation: DiscreteEquation,
  { points, rows }: FftGrid,
  fields: Source[],
): { code: string; tendencies: string[] } {
  const names = new Map<string, string>();
  const named = (value: string): string => {
    if (!names.has(value)) names.set(value, `t${names.size}`);
    return names.get(value)!;
  };

  /** Below zero an unsigned number is huge, so the smaller of the two is the one on the grid. */
  const wrapped = (index: string, offset: number, count: number): string => {
    const ahead = (offset % count + count) % count;
    return ahead === 0 ? index : named(`min(${index} + ${ahead}u, ${index} - ${count - ahead}u)`);
  };
  const valueOf = (field: number): Local => (dy, dx) => {
    const x = wrapped(named(`i % ${points}u`), dx, points);
    const y = wrapped(named(`i / ${points}u`), dy, rows);
    return named(fields[field](rows === 1 ? x : `${y} * ${points}u + ${x}`));
  };

  /** total + stencil · quantity. Taps of equal size share one multiplication. */
  const apply = (stencil: Stencil, quantity: Local, dy: number, dx: number, total?: string) => {
    for (const [first, ...rest] of Map.groupBy(stencil, (tap) => Math.abs(tap.weight)).values()) {
      const paired = rest.reduce(
        (sum, tap) =>
          named(`${sum} ${tap.weight === first.weight ? "+" : "-"} ${quantity(dy + tap.dy, dx + tap.dx)}`),
        quantity(dy + first.dy, dx + first.dx),
      );
      const term = first.weight === 1 ? paired : named(`${float(first.weight)} * ${paired}`);
      total = total ? named(`${total} + ${term}`) : term;
    }
    return total;
  };
  const productOf = (factors: DiscreteFactor[]): Local => (dy, dx) => {
    const values = factors.map(({ field, stencil, sign }) => {
      const value = apply(stencil, valueOf(field), dy, dx) ?? "0f";
      return sign ? named(`${sign === "positive" ? "max" : "min"}(0f, ${value})`) : value;
    });
    return values.length === 1 ? values[0] : named(values.join(" * ") || "1f");
  };

  const tendencies = equation.map((terms) =>
    terms.reduce<string | undefined>(
      (total, { outer, factors }) => apply(outer, productOf(factors), 0, 0, total),
      undefined,
    ) ?? "0f"
  );
  return { code: [...names].map(([value, name]) => `let ${name} = ${value};`).join("\n"), tendencies };
}
