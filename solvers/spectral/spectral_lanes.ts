// What the lanes of a spectral solver's vectors hold: a case each, or neighbouring points of one case.
import { at } from "../../runtime/kernels/affine_index.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import { transferKernel } from "../../runtime/kernels/case_tables.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { laneFft } from "../../runtime/kernels/lane_fft.ts";
import { Program } from "../../runtime/kernels/program.ts";
import { type RealFft, realFft } from "../../runtime/kernels/real_fft.ts";
import { planeOf, type Tiling } from "../../runtime/kernels/tiling.ts";
import type { System } from "../../systems/system.ts";
import { numberBytes, type SpectralSetting } from "../solver_setting.ts";

export interface SpectralLanes {
  program: Program;
  tiling: Tiling;
  /** The transforms on the solver's grid, and on the grid of the frames. */
  fft: RealFft;
  frameFft: RealFft;
  /** Copies one field of the initial states that `table` names to `target`, as `frameFft` reads it. */
  readField(table: number, field: number, target: number): Call[];
  /** Puts a field into a frame. `transform` writes it to an address, and `spare` has room for it. */
  writeField(frame: number, field: number, spare: number, transform: (target: number) => Call[]): Call[];
}

/** Spreading a case over the lanes takes about this many times the instructions, most of them shuffles. */
const SPREADING_COST = 2.5;

const largestPowerOfTwoIn = (n: number): number => n & -n;

/** Spreads each case over the lanes where a thread has too few cases to fill them. */
export function spectralLanes(
  system: System,
  setting: SpectralSetting,
  target: CpuTarget,
  cases: number,
): SpectralLanes {
  const { points } = setting;
  const bytes = numberBytes(setting);
  const casesPerThread = Math.ceil(cases / target.threads);
  // The lanes must divide the solver's grid. They are narrowed to divide the frames' grid too, if any width does.
  const programs = [points | system.points, points].map((n) =>
    new Program(target, bytes, largestPowerOfTwoIn(n))
  );
  const spread = system.points % programs[0].format.lanes === 0 ? programs[0] : programs[1];
  const { lanes } = spread.format;
  const most = Math.max(1, lanes / SPREADING_COST);
  return points % lanes === 0 && casesPerThread <= most
    ? oneCaseInAllLanes(spread, system, points)
    : oneCaseInEachLane(new Program(target, bytes, casesPerThread), system, points);
}

function oneCaseInEachLane(program: Program, system: System, points: number): SpectralLanes {
  const { dims } = system;
  const { lanes } = program.format;
  const tiling = { dims, lanes, cases: lanes, tilesY: 1, tilesX: 1 };
  const plane = planeOf(tiling, system.points);
  const pack = transferKernel(program, "pack", tiling, plane);
  return {
    program,
    tiling,
    fft: realFft(program, dims, points),
    frameFft: realFft(program, dims, system.points),
    readField: (table, field, target) => [
      pack({ planes: target, cases: table, offset: field * system.points ** dims, channels: 1 }),
    ],
    writeField: (frame, field, _spare, transform) => transform(frame + field * plane.size),
  };
}

function oneCaseInAllLanes(program: Program, system: System, points: number): SpectralLanes {
  const { dims } = system;
  const { lanes } = program.format;
  const fieldSize = system.points ** dims;
  // Frames on a grid that the lanes do not divide are transformed in lane 0 alone.
  const framesFillLanes = system.points % lanes === 0;
  const frameFft = (framesFillLanes ? laneFft : realFft)(program, dims, system.points);
  const read = program.kernel(
    { table: "address", offset: "integer", target: "address" },
    (k, { table, offset, target }) => {
      const source = at(k.lookUp(table), offset);
      k.loop(frameFft.fieldVectors, (i) => {
        const value = framesFillLanes ? k.load(at(source, [i, lanes])) : k.splat(at(source, i));
        k.store(at(target, [i, lanes]), value);
      });
    },
  );
  const keepFirstLane = framesFillLanes ? undefined : program.kernel(
    { source: "address", target: "address" },
    (k, { source, target }) =>
      k.loop(fieldSize, (i) => k.storeFirst(at(target, i), k.load(at(source, [i, lanes])))),
  );
  return {
    program,
    tiling: { dims, lanes, cases: 1, tilesY: 1, tilesX: 1 },
    fft: laneFft(program, dims, points),
    frameFft,
    readField: (table, field, target) => [read({ table, offset: field * fieldSize, target })],
    writeField(frame, field, spare, transform) {
      const target = frame + field * fieldSize;
      return keepFirstLane
        ? [...transform(spare), keepFirstLane({ source: spare, target })]
        : transform(target);
    },
  };
}
