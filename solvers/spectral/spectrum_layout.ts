// Where a spectrum keeps each mode, and how kernels move a state's spectrum from one grid to another.
//
// A real field's mode −m is the conjugate of its mode m, and some layouts have a place for both. Rounding would make
// the two differ, the grid would never see that difference, and an unstable equation would grow it without bound. So
// a state holds twice the amplitude in the first of two such places, and zero in the other.
import { at, type Index } from "../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import { type ComplexVector, loadComplex, storeComplex } from "../../runtime/kernels/butterfly.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import type { Program } from "../../runtime/kernels/program.ts";
import type { Mode, RealFft } from "../../runtime/kernels/real_fft.ts";
import { zeroKernel } from "../../runtime/kernels/vector_loops.ts";
import { range } from "../../runtime/support/arrays.ts";
import { modesOf } from "../../systems/fourier.ts";

/** A slot is an index into the transform's `modes`. */
export class SpectrumLayout {
  readonly fft: RealFft;
  /** The complex vectors in a spectrum. */
  readonly elements: number;
  /** The numbers from one spectrum to the next. The gap keeps spectra out of each other's cache sets. */
  readonly length: number;
  readonly #lanes: number;
  readonly #slots: Int32Array;

  constructor(program: Program, fft: RealFft) {
    this.fft = fft;
    this.#lanes = program.format.lanes;
    this.elements = fft.modes.length / fft.modesPerVector;
    this.length = 2 * (this.elements + 1) * this.#lanes;
    this.#slots = new Int32Array(fft.rows * fft.points).fill(-1);
    fft.modes.forEach(({ x, y }, slot) => this.#slots[this.#aliasIndex(x, y)] = slot);
  }

  #aliasIndex(x: number, y: number): number {
    const { points, rows } = this.fft;
    return (y % rows + rows) % rows * points + (x % points + points) % points;
  }

  /** The slot in which a state keeps this mode or its alias. If `mirrored`, it keeps the conjugate. */
  find({ x, y }: Mode): { slot: number; mirrored: boolean } {
    const own = this.#slots[this.#aliasIndex(x, y)];
    const mirror = this.#slots[this.#aliasIndex(-x, -y)];
    const mirrored = own < 0 || mirror >= 0 && mirror < own;
    return { slot: mirrored ? mirror : own, mirrored };
  }

  /** How many times its mode's amplitude a state holds in a slot: 0, 1 or 2. */
  multiple(slot: number): number {
    const { x, y } = this.fft.modes[slot];
    const mirror = this.#slots[this.#aliasIndex(-x, -y)];
    return mirror < 0 || mirror === slot ? 1 : slot < mirror ? 2 : 0;
  }

  /** The complex vector that holds a slot. */
  element(slot: number): number {
    return Math.floor(slot / this.fft.modesPerVector);
  }

  lane(slot: number): number {
    return slot % this.fft.modesPerVector;
  }

  /** Where a slot's real part lies in a spectrum. Its imaginary part is one vector further on. */
  offset(slot: number): number {
    return 2 * this.#lanes * this.element(slot) + this.lane(slot);
  }

  /** The value at a slot's address. For a lone case, it is repeated in every lane. */
  load(k: Builder, address: Index): Vector {
    return this.fft.modesPerVector === 1 ? k.load(address) : k.splat(address);
  }

  store(k: Builder, address: Index, value: Vector): void {
    if (this.fft.modesPerVector === 1) k.store(address, value);
    else k.storeFirst(address, value);
  }
}

/** Slot `to` of the target gains slot `from` of the source, with each part times its own weight. */
interface Move {
  from: number;
  to: number;
  weights: [re: number, im: number];
}

/** Only the slots that a mode reaches are written. So the target must start as zeros, and serve nothing else. */
export type Regrid = (source: number, target: number) => Call[];

/** From a forward transform's output to a state on another grid. Modes that do not fit are cut. */
export function cutToState(program: Program, from: SpectrumLayout, to: SpectrumLayout): Regrid {
  const fits = ({ x, y }: Mode) => 2 * Math.abs(x) <= to.fft.points && 2 * Math.abs(y) <= to.fft.rows;
  return regridder(program, from, to, movesOf(from, to, fits, () => 1 / (from.fft.rows * from.fft.points)));
}

/**
 * From a state to the input of another grid's inverse transform. Modes that do not fit are added to their aliases,
 * which gives the field's values at the new grid's points.
 */
export function foldFromState(program: Program, from: SpectrumLayout, to: SpectrumLayout): Regrid {
  return regridder(program, from, to, movesOf(from, to, () => true, (slot) => 1 / from.multiple(slot)));
}

function movesOf(
  from: SpectrumLayout,
  to: SpectrumLayout,
  isKept: (mode: Mode) => boolean,
  toAmplitude: (slot: number) => number,
): Move[] {
  const moves: Move[] = [];
  const alongX = modesOf(from.fft.points);
  for (const y of modesOf(from.fft.rows)) {
    for (const x of alongX) {
      const mode = { x: x.mode, y: y.mode };
      const target = to.find(mode);
      if (target.mirrored || !isKept(mode)) continue;
      const source = from.find(mode);
      const weight = x.share * y.share * toAmplitude(source.slot) * to.multiple(target.slot);
      moves.push({
        from: source.slot,
        to: target.slot,
        weights: [weight, source.mirrored ? -weight : weight],
      });
    }
  }
  return moves;
}

/** Beyond this many shuffles, written-out code costs more to compile than it saves. */
const MOST_SHUFFLES = 160;

function regridder(program: Program, from: SpectrumLayout, to: SpectrumLayout, moves: Move[]): Regrid {
  const isSpread = from.fft.modesPerVector > 1 || to.fft.modesPerVector > 1;
  if (isSpread && moves.length <= program.format.lanes * MOST_SHUFFLES) {
    const shuffles = asShuffles(from, to, moves);
    if (shuffles.length <= MOST_SHUFFLES) return regridByShuffles(program, from, to, shuffles);
  }
  return regridBySlots(program, from, to, moves);
}

/** Groups of moves between the same two vectors, of which no two end in the same lane. */
function asShuffles(from: SpectrumLayout, to: SpectrumLayout, moves: Move[]): Move[][] {
  const uses = new Map<string, number>();
  const shuffles = Map.groupBy(moves, (move) => {
    const route = `${from.element(move.from)},${move.to}`;
    const earlier = uses.get(route) ?? 0;
    uses.set(route, earlier + 1);
    return `${from.element(move.from)},${to.element(move.to)},${earlier}`;
  });
  return [...shuffles.values()];
}

function regridByShuffles(
  program: Program,
  from: SpectrumLayout,
  to: SpectrumLayout,
  shuffles: Move[][],
): Regrid {
  const { lanes } = program.format;
  const moveInto = (shuffle: Move[], lane: number) => shuffle.find((move) => to.lane(move.to) === lane);
  const weights = program.table(
    shuffles.flatMap((shuffle) =>
      [0, 1].flatMap((part) => range(lanes).map((lane) => moveInto(shuffle, lane)?.weights[part] ?? 0))
    ),
  );
  const kernel = program.kernel(
    { source: "address", target: "address", weights: "address" },
    (k, { source, target, weights }) => {
      for (const [element, own] of Map.groupBy(shuffles, ([move]) => to.element(move.to))) {
        const parts = own.map((shuffle) => {
          const weight = loadComplex(k, weights, shuffles.indexOf(shuffle));
          const pick = (lane: number) => from.lane(moveInto(shuffle, lane)?.from ?? 0);
          return loadComplex(k, source, from.element(shuffle[0].from))
            .map((value, part) => k.mul(weight[part], k.shuffle(value, value, pick)));
        });
        const sum = [0, 1].map((part) => parts.map((value) => value[part]).reduce(k.add));
        storeComplex(k, target, element, sum as ComplexVector);
      }
    },
  );
  return (source, target) => [kernel({ source, target, weights })];
}

function regridBySlots(program: Program, from: SpectrumLayout, to: SpectrumLayout, moves: Move[]): Regrid {
  const adds = new Set(moves.map((move) => move.to)).size < moves.length;
  const kernel = program.kernel(
    { source: "address", target: "address", offsets: "address", weights: "address", count: "integer" },
    (k, { source, target, offsets, weights, count }) =>
      k.loop(count, (i) => {
        const origin = at(source, k.lookUp(at(offsets, [i, 2])));
        const destination = at(target, k.lookUp(at(offsets, [i, 2], 1)));
        for (const part of [0, 1]) {
          const address = at(destination, part * k.lanes);
          const value = k.mul(k.splat(at(weights, [i, 2], part)), from.load(k, at(origin, part * k.lanes)));
          to.store(k, address, adds ? k.add(value, to.load(k, address)) : value);
        }
      }),
  );
  const zero = zeroKernel(program);
  const offsets = program.integers(moves.flatMap((move) => [from.offset(move.from), to.offset(move.to)]));
  const weights = program.table(moves.flatMap((move) => move.weights));
  return (source, target) => [
    ...adds ? [zero({ target, vectors: 2 * to.elements })] : [],
    kernel({ source, target, offsets, weights, count: moves.length }),
  ];
}
