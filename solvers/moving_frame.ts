// A Galilean-invariant equation can be solved in a frame of reference that moves with the mean flow V:
//
//     u(x, t) = V + w(x − V·t, t),   where w solves the same equation from u − V.
//
// The speeds that limit the step are then only those about the mean. In return every frame has to be shifted.
import { at, type Index, type IndexLike } from "../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../runtime/kernels/builder.ts";
import type { Call } from "../runtime/kernels/calls.ts";
import type { Executable } from "../runtime/kernels/executable.ts";
import { type FloatArray, product, range } from "../runtime/support/arrays.ts";
import type { RolloutSize } from "../systems/contender.ts";
import { carriersOf } from "../systems/galilean.ts";
import { gridSize, lengthYOf, rowsOf } from "../systems/grid.ts";
import { stateSize, type System } from "../systems/system.ts";
import { copyArray, coverArray } from "./plain_arrays.ts";
import type { SchemeKernels } from "./scheme_kernels.ts";

/** A shifted frame is interpolated through this many points of the system's grid. */
const NODES = 6;
/** A shift is stored as the index of its first node, and then the nodes' weights. */
const SHIFT_SIZE = 1 + NODES;
/** Any V gives the same solution, so the mean of about this many points along each axis will do. */
const SAMPLED_POINTS = 16;

export interface MovingFrame {
  /** Works out each case's V. */
  measure(executable: Executable, initial: FloatArray): void;
  /** Works out the shifts of the `frames` that follow the first `done`. */
  aim(executable: Executable, done: number, frames: number): void;
  /** Allocates the scratch of a thread whose cases begin with `firstCase`, which `table` names first. */
  forThread(firstCase: number, table: number): {
    /** Takes V off the initial states. */
    enter(cases: number): Call;
    /** Shifts the frames, and adds V. */
    leave(cases: number, frames: number): Call[];
  };
}

export function movingFrame(
  system: System,
  { program, inputPoints }: SchemeKernels,
  size: RolloutSize,
): MovingFrame {
  const { points } = system;
  const carriers = carriersOf(system);
  const fields = system.fields.length;
  const fieldSize = gridSize(system);
  const inputFieldSize = gridSize(system, inputPoints);
  /** For each carrier, its axis: the points along it, how far apart they lie in memory, and in space. */
  const axes = carriers.map(({ axis }) =>
    axis === "x"
      ? { count: points, stride: 1, spacing: system.length / points }
      : { count: rowsOf(system), stride: points, spacing: lengthYOf(system) / rowsOf(system) }
  );
  /** `[case, field]`, with zero for a field that carries nothing. */
  const means = program.allocate(size.cases * fields);
  /** `[case, frame, carrier]`. */
  const shifts = program.allocate(size.cases * size.frames * carriers.length * SHIFT_SIZE);

  const enter = program.kernel(
    { table: "address", means: "address", cases: "integer" },
    (k, { table, means, cases }) => {
      const states = k.lookUp(table);
      k.loop(at([cases, fields]), (i) => {
        const mean = k.splat(at(means, i));
        const values = at(states, [i, inputFieldSize]);
        coverArray(k, inputFieldSize, ({ places, load, store }) => {
          for (const place of places) store(at(values, place), k.sub(load(at(values, place)), mean));
        });
      });
    },
  );

  // The kernel serves one case, since an address cannot hold the product of two counts.
  const leave = program.kernel(
    {
      table: "address",
      offset: "integer",
      means: "address",
      shifts: "address",
      scratch: "address",
      frames: "integer",
    },
    (k, { table, offset, means, shifts, scratch, frames }) => {
      const output = at(k.lookUp(table), offset);
      k.loop(frames, (frame) =>
        k.loop(fields, (field) =>
          axes.forEach(({ count, stride }, i) => {
            const shift = at(shifts, [frame, carriers.length * SHIFT_SIZE], i * SHIFT_SIZE);
            const added = i === 0 ? k.splat(at(means, field)) : k.constant(0);
            const length = stride * count;
            k.loop(fieldSize / length, (line) => {
              const values = at(output, [frame, stateSize(system)], [field, fieldSize], [line, length]);
              shiftInPlace(k, { values, length, stride, shift, added, scratch });
            });
          })));
    },
  );

  let started = 0;
  const writeMeans = meanFlows(system);
  return {
    measure({ numbers }, initial) {
      started = initial.length / stateSize(system);
      writeMeans(initial, numbers.subarray(means));
    },
    aim(executable, done, frames) {
      const { numbers } = executable;
      let shift = shifts;
      for (let i = 0; i < started; i++) {
        for (let frame = done + 1; frame <= done + frames; frame++) {
          for (let c = 0; c < carriers.length; c++, shift += SHIFT_SIZE) {
            const { field, speed } = carriers[c];
            const { count, stride, spacing } = axes[c];
            const origin = -speed * numbers[means + i * fields + field] * frame * system.dt / spacing;
            const below = Math.floor(origin);
            const firstNode = ((below + 1 - NODES / 2) % count + count) % count;
            executable.setInteger(shift, firstNode * stride);
            writeWeights(numbers, shift + 1, origin - below);
          }
        }
      }
    },
    forThread(firstCase, table) {
      const scratch = program.allocate(
        Math.max(...axes.map(({ count, stride }) => (2 * count + NODES) * stride)),
      );
      return {
        enter: (cases) => enter({ table, means: means + firstCase * fields, cases }),
        leave: (cases, frames) =>
          range(cases).map((i) =>
            leave({
              table,
              offset: i * frames * stateSize(system),
              means: means + (firstCase + i) * fields,
              shifts: shifts + (firstCase + i) * frames * carriers.length * SHIFT_SIZE,
              scratch,
              frames,
            })
          ),
      };
    },
  };
}

/** Gives a function that writes each case's V as `[case, field]`. It leaves a field that carries nothing as it is. */
export function meanFlows(system: System): (initial: FloatArray, means: FloatArray) => void {
  const carriers = carriersOf(system);
  const fields = system.fields.length;
  const fieldSize = gridSize(system);
  const sampled = sampledIndices(system.points, rowsOf(system));
  return (initial, means) => {
    for (let i = 0; i * fields * fieldSize < initial.length; i++) {
      for (const { field } of carriers) {
        let total = 0;
        for (const index of sampled) total += initial[(i * fields + field) * fieldSize + index];
        means[i * fields + field] = total / sampled.length;
      }
    }
  };
}

/** values[i] = added + Σ weight[j]·values[i + first + j·stride], around the periodic `length`. */
function shiftInPlace(
  k: Builder,
  { values, length, stride, shift, added, scratch }: {
    values: IndexLike;
    length: number;
    stride: number;
    shift: Index;
    added: Vector;
    scratch: Index;
  },
): void {
  // With the values laid out twice and a little more, no index has to wrap.
  copyArray(k, length, values, scratch, at(scratch, length));
  copyArray(k, (NODES - 1) * stride, scratch, at(scratch, 2 * length));
  const first = at(scratch, k.lookUp(shift));
  const weights = range(NODES).map((j) => k.splat(at(shift, 1 + j)));
  coverArray(k, length, ({ places, load, store }) => {
    for (const place of places) {
      const terms = weights.reduce(
        (total, weight, j) => k.fma(weight, load(at(first, place, j * stride)), total),
        added,
      );
      store(at(values, place), terms);
    }
  });
}

/** The nodes of a shift, counted from the point just below the place that is wanted. */
export const SHIFT_OFFSETS = range(NODES).map((j) => j + 1 - NODES / 2);
const DENOMINATORS = SHIFT_OFFSETS.map((own) => product(SHIFT_OFFSETS.map((other) => own - other || 1)));

/** Lagrange's weights at `fraction` of the way between the middle nodes. It runs for every frame, so it allocates nothing. */
function writeWeights(numbers: FloatArray, address: number, fraction: number): void {
  for (let j = 0; j < NODES; j++) {
    let weight = 1;
    for (let other = 0; other < NODES; other++) if (other !== j) weight *= fraction - SHIFT_OFFSETS[other];
    numbers[address + j] = weight / DENOMINATORS[j];
  }
}

/** Evenly spread points of one field. */
function sampledIndices(points: number, rows: number): number[] {
  const along = (total: number) => {
    const count = Math.min(total, SAMPLED_POINTS);
    return range(count).map((i) => Math.floor(i * total / count));
  };
  return along(rows).flatMap((y) => along(points).map((x) => y * points + x));
}
