import { at, type Index } from "../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import { type Plane, point } from "../../runtime/kernels/tiling.ts";
import type { DiscreteEquation, DiscreteFactor } from "./discretise.ts";
import { reachOf, type Stencil, transposeStencil } from "./stencil.ts";

/** A quantity at an offset from the current point. */
type Local = (dy: number, dx: number) => Vector;

/** The halo that `tendency` reads, or with `adjoint` the halo that `adjoint` reads. */
export function haloOf(equation: DiscreteEquation, adjoint = false): number {
  return Math.max(
    0,
    ...equation.flat().map(({ outer, factors }) => {
      const [widest = 0, next = 0] = factors.map(({ stencil }) => reachOf(stencil)).sort((a, b) => b - a);
      return widest + Math.max(reachOf(outer), adjoint ? next : 0);
    }),
  );
}

/** Writes a discrete equation as kernel code around one point. Whatever is used twice is computed once. */
export class StencilCode {
  readonly #k: Builder;
  readonly #equation: DiscreteEquation;
  readonly #plane: Plane;
  readonly #state: Index;
  readonly #known = new Map<string, Vector>();

  /** `state` is the address of field 0, moved on by the current point's offset from the origin. */
  constructor(k: Builder, equation: DiscreteEquation, plane: Plane, state: Index) {
    this.#k = k;
    this.#equation = equation;
    this.#plane = plane;
    this.#state = state;
  }

  #remembered(name: unknown, compute: Local): Local {
    const prefix = JSON.stringify(name);
    return (dy, dx) => {
      const key = `${prefix},${dy},${dx}`;
      if (!this.#known.has(key)) this.#known.set(key, compute(dy, dx));
      return this.#known.get(key)!;
    };
  }

  #loaded(name: string, base: Index, field: number): Local {
    return this.#remembered(
      [name, field],
      (dy, dx) => this.#k.load(point(this.#plane, at(base), field, dy, dx)),
    );
  }

  value(field: number, dx = 0): Vector {
    return this.#loaded("state", this.#state, field)(0, dx);
  }

  /** total + stencil · quantity. Taps of equal size share one multiplication. */
  #apply(stencil: Stencil, quantity: Local, dy: number, dx: number, total?: Vector): Vector {
    const k = this.#k;
    for (const [first, ...rest] of Map.groupBy(stencil, (tap) => Math.abs(tap.weight)).values()) {
      const paired = rest.reduce(
        (sum, tap) => (tap.weight === first.weight ? k.add : k.sub)(sum, quantity(dy + tap.dy, dx + tap.dx)),
        quantity(dy + first.dy, dx + first.dx),
      );
      if (first.weight === 1) total = total === undefined ? paired : k.add(total, paired);
      else if (total === undefined) total = k.mul(k.constant(first.weight), paired);
      else total = k.fma(k.constant(first.weight), paired, total);
    }
    return total ?? k.constant(0);
  }

  #product(factors: DiscreteFactor[]): Local {
    const k = this.#k;
    return this.#remembered(factors, (dy, dx) => {
      if (factors.length === 0) return k.constant(1);
      if (factors.length > 1) return factors.map((factor) => this.#product([factor])(dy, dx)).reduce(k.mul);
      const [{ field, stencil, sign }] = factors;
      const value = this.#apply(stencil, this.#loaded("state", this.#state, field), dy, dx);
      return sign ? (sign === "positive" ? k.max : k.min)(k.constant(0), value) : value;
    });
  }

  /** A field's du/dt, `dx` points further on. */
  tendency(field: number, dx = 0): Vector {
    let total: Vector | undefined;
    for (const { outer, factors } of this.#equation[field]) {
      total = this.#apply(outer, this.#product(factors), 0, dx, total);
    }
    return total ?? this.#k.constant(0);
  }

  /** The gradient of Σ seed · du/dt with respect to a field. `seeds` is laid out as the state is. */
  adjoint(field: number, seeds: Index): Vector {
    const k = this.#k;
    let total: Vector | undefined;
    this.#equation.forEach((terms, target) =>
      terms.forEach(({ outer, factors }, term) => {
        const seed = this.#loaded("seed", seeds, target);
        const back = transposeStencil(outer);
        const inner = this.#remembered(["inner", target, term], (dy, dx) => this.#apply(back, seed, dy, dx));
        factors.forEach((factor, i) => {
          if (factor.field !== field) return;
          const others = factors.toSpliced(i, 1);
          const carried: Local = (dy, dx) => {
            const value = others.length ? k.mul(inner(dy, dx), this.#product(others)(dy, dx)) : inner(dy, dx);
            if (!factor.sign) return value;
            const kept = this.#product([factor])(dy, dx);
            return k.gate(k.mul(kept, kept), value);
          };
          total = this.#apply(transposeStencil(factor.stencil), carried, 0, 0, total);
        });
      })
    );
    return total ?? k.constant(0);
  }
}
