// What the lanes of a spectral solver's vectors hold: a case each, or neighbouring points of one case.
import { at } from "../../runtime/kernels/affine_index.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import { transferKernel } from "../../runtime/kernels/case_tables.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { laneFft, lanesToUse } from "../../runtime/kernels/lane_fft.ts";
import { Program } from "../../runtime/kernels/program.ts";
import { type FftGrid, type RealFft, realFft } from "../../runtime/kernels/real_fft.ts";
import { planeOf, type Tiling } from "../../runtime/kernels/tiling.ts";
import { gridSize, rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { numberBytes, type SpectralSetting } from "../solver_setting.ts";

export interface SpectralLanes {
  program: Program;
  tiling: Tiling;
  /** How many threads work on one block of cases at once. */
  threadsPerBlock: number;
  /** The transforms on the solver's grid, and on the grid of the frames. */
  fft: RealFft;
  frameFft: RealFft;
  /** Copies one field of the initial states that `table` names to `target`, as `frameFft` reads it. */
  readField(table: number, field: number, target: number): Call[];
  /** Puts a field into a frame. `transform` writes it to an address, and `spare` has room for it. */
  writeField(frame: number, field: number, spare: number, transform: (target: number) => Call[]): Call[];
}

/** From this size of one field with a case in each lane, spreading is the faster for any number of cases. */
const BLOCK_FIELD_BYTES_OUT_OF_CACHE = 2 ** 19;
/** From this size of a lone case's field, a second thread gains more than it costs to pass data between cores. */
const FIELD_BYTES_WORTH_SHARING = 2 ** 19;
/** Threads take whole transforms, and few equations have more than this many at once. */
const MOST_THREADS_PER_CASE = 4;

const gridOf = (system: System, points: number): FftGrid => ({ points, rows: rowsOf(system, points) });

/** Spreads each case over the lanes where a thread has too few cases to fill them, or the grid is large. */
export function spectralLanes(
  system: System,
  setting: SpectralSetting,
  target: CpuTarget,
  cases: number,
): SpectralLanes {
  const grid = gridOf(system, setting.points);
  const bytes = numberBytes(setting);
  const casesPerThread = Math.ceil(cases / target.threads);
  const { lanes } = new Program(target, bytes).format;
  const used = lanesToUse(grid, lanes);
  const fieldBytes = grid.rows * grid.points * bytes;
  // Spreading costs shuffles, so as measured it pays for about log₂ of the lanes, and not for as many as there are.
  const fewCases = casesPerThread <= Math.log2(used);
  const leavesCache = grid.rows > 1 && used === lanes && fieldBytes * lanes >= BLOCK_FIELD_BYTES_OUT_OF_CACHE;
  if (!fewCases && !leavesCache || grid.rows === 2) {
    return {
      ...oneCaseInEachLane(new Program(target, bytes, casesPerThread), system, grid),
      threadsPerBlock: 1,
    };
  }
  const isShared = cases === 1 && fieldBytes >= FIELD_BYTES_WORTH_SHARING;
  return {
    ...oneCaseInAllLanes(new Program(target, bytes, used), system, grid, used),
    threadsPerBlock: isShared ? Math.min(target.threads, MOST_THREADS_PER_CASE) : 1,
  };
}

type LaneUse = Omit<SpectralLanes, "threadsPerBlock">;

function oneCaseInEachLane(program: Program, system: System, grid: FftGrid): LaneUse {
  const { dims } = system;
  const { lanes } = program.format;
  const tiling = { dims, lanes, cases: lanes, tilesY: 1, tilesX: 1, aspect: rowsOf(system) / system.points };
  const plane = planeOf(tiling, system.points);
  const pack = transferKernel(program, "pack", tiling, plane);
  return {
    program,
    tiling,
    fft: realFft(program, grid),
    frameFft: realFft(program, gridOf(system, system.points)),
    readField: (table, field, target) => [
      pack({ planes: target, cases: table, offset: field * gridSize(system), channels: 1 }),
    ],
    writeField: (frame, field, _spare, transform) => transform(frame + field * plane.size),
  };
}

function oneCaseInAllLanes(program: Program, system: System, grid: FftGrid, used: number): LaneUse {
  const { dims } = system;
  const { lanes } = program.format;
  const fieldSize = gridSize(system);
  const usedInFrames = grid.points === system.points
    ? used
    : lanesToUse(gridOf(system, system.points), lanes);
  const frameFft = laneFft(program, gridOf(system, system.points), usedInFrames);
  const read = program.kernel(
    { table: "address", offset: "integer", target: "address" },
    (k, { table, offset, target }) => {
      const source = at(k.lookUp(table), offset);
      k.loop(
        frameFft.fieldVectors,
        (i) => k.store(at(target, [i, lanes]), k.load(at(source, [i, usedInFrames]))),
      );
    },
  );
  // Each store covers the idle lanes of the one before. The last one's fall on the next field, or after the frame.
  const dropIdleLanes = usedInFrames < lanes && program.kernel(
    { source: "address", target: "address" },
    (k, { source, target }) =>
      k.loop(
        frameFft.fieldVectors,
        (i) => k.store(at(target, [i, usedInFrames]), k.load(at(source, [i, lanes]))),
      ),
  );
  return {
    program,
    tiling: { dims, lanes, cases: 1, tilesY: 1, tilesX: 1 },
    fft: laneFft(program, grid, used),
    frameFft,
    readField: (table, field, target) => [read({ table, offset: field * fieldSize, target })],
    writeField(frame, field, spare, transform) {
      const target = frame + field * fieldSize;
      return dropIdleLanes
        ? [...transform(spare), dropIdleLanes({ source: spare, target })]
        : transform(target);
    },
  };
}
