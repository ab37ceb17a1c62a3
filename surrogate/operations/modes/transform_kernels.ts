// Between a grid and its lowest modes on the CPU, by products with the matrices of modes.ts. For few modes that takes
// less than a fast transform of the whole grid. Where a case is cut into tiles, each lane multiplies by its own tile's
// part of a matrix, and every tile holds the whole list.
import { at, type Index, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../../runtime/kernels/builder.ts";
import type { Argument, Call } from "../../../runtime/kernels/calls.ts";
import { laneProduct } from "../../../runtime/kernels/lane_product.ts";
import { sumWithin } from "../../../runtime/kernels/lane_sums.ts";
import { planeOf, point } from "../../../runtime/kernels/tiling.ts";
import { memoised, range } from "../../../runtime/support/arrays.ts";
import type { CpuSite } from "../cpu_interface.ts";
import { itemOf } from "../list.ts";
import { modeCount, type Modes, type TransformMatrices } from "./modes.ts";

/** Lines that are transformed side by side, and so share each entry of the matrix. */
const LINES_AT_ONCE = 2;

export type Direction = "to list" | "to grid";

export interface Transform {
  scratchSize: number;
  call(places: { grid: Argument; list: Argument; scratch: number; channels: number; adds: boolean }): Call;
}

/** One side of a product, by its line and its place along the line. */
interface Side {
  read(line: number, index: IndexLike): Vector;
  write(line: number, index: IndexLike, value: Vector): void;
}

/** Writes the loops that take a few lines from one side to the other. */
type Product = (k: Builder, tables: Index, lines: number, points: Side, modes: Side) => void;

interface Matrix {
  modes: number;
  points: number;
  /** Whether lanes differ in their entries. */
  isTiled: boolean;
  entry(mode: number, point: number, lane: number): number;
}

export function transform(
  { program, tiling }: CpuSite,
  direction: Direction,
  { alongX, alongY }: TransformMatrices,
  modes: Modes,
  points: number,
): Transform {
  const { lanes, tilesX, tilesY, dims } = tiling;
  const plane = planeOf(tiling, points);
  const toList = direction === "to list";
  const entries: number[] = [];

  /** Stores a matrix, or its transpose, row by row. */
  function productOf(matrix: Matrix): Product {
    const [rows, columns] = toList ? [matrix.modes, matrix.points] : [matrix.points, matrix.modes];
    const width = matrix.isTiled ? lanes : 1;
    while (entries.length % lanes !== 0) entries.push(0);
    const first = entries.length;
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        for (let lane = 0; lane < width; lane++) {
          entries.push(toList ? matrix.entry(row, column, lane) : matrix.entry(column, row, lane));
        }
      }
    }
    return (k, tables, lines, pointSide, modeSide) =>
      laneProduct(k, {
        rows,
        columns,
        lines,
        entry(row, column) {
          const place = at(tables, first, [row, columns * width], [column, width]);
          return matrix.isTiled ? k.load(place) : k.splat(place);
        },
        input: (toList ? pointSide : modeSide).read,
        output: (toList ? modeSide : pointSide).write,
      });
  }

  const folds = tilesX === 1 && points % 4 === 0 && modes.modes > 1;
  const foldedSize = folds ? LINES_AT_ONCE * (points + 4) * lanes : 0;
  const xProducts = folds
    ? FOLDS.map(({ part, parity }) =>
      productOf({
        modes: Math.ceil((modes.modes - parity) / 2),
        points: points / 4 + 1,
        isTiled: false,
        entry: (i, x) => alongX[(part * modes.modes + 2 * i + parity) * points + x],
      })
    )
    : [productOf({
      modes: 2 * modes.modes,
      points: plane.width,
      isTiled: tilesX > 1,
      entry: (mode, x, lane) => alongX[mode * points + lane % tilesX * plane.width + x],
    })];
  const yProduct = dims === 1 ? undefined : productOf({
    modes: 2 * modes.modesY,
    points: 2 * plane.height,
    isTiled: tilesY > 1,
    entry: (mode, i, lane) =>
      alongY[2 * plane.height * (mode * tilesY + Math.floor(lane / tilesX) % tilesY) + i],
  });
  const tables = program.table(entries);

  const kernelFor = memoised((channels: number, adds: boolean) =>
    program.kernel(
      { grid: "address", list: "address", scratch: "address", tables: "address" },
      (k, { grid, list, scratch, tables }) => {
        const gridSide = (placeOf: (line: number, x: IndexLike) => Index): Side => sideAt(k, placeOf, adds);
        const listSide = (indexOf: (line: number, mode: IndexLike) => Index): Side => {
          const { read, write } = sideAt(k, (line, mode) => itemOf(tiling, list, indexOf(line, mode)), adds);
          return { read, write: (line, mode, sum) => write(line, mode, sumWithin(k, sum, tilesX * tilesY)) };
        };
        const transformX = (lines: number, pointSide: Side, modeSide: Side): void =>
          folds
            ? foldedProduct(
              k,
              { toList, lines, points, modes: modes.modes, scratch, pointSide, modeSide },
              (i, ...sides) => xProducts[i](k, tables, lines, ...sides),
            )
            : xProducts[0](k, tables, lines, pointSide, modeSide);

        if (!yProduct) {
          return k.blocks(channels, LINES_AT_ONCE, (first, lines) =>
            transformX(
              lines,
              gridSide((line, x) => point(plane, grid, at(first, line), 0, x)),
              listSide((line, mode) => at([at(first, line), 2 * modes.modes], mode)),
            ));
        }
        // Between the two axes, a channel lies in scratch space as `[y][part][kx]`.
        const halfway = (...index: Parameters<typeof at>): Index =>
          at(scratch, foldedSize, [at(...index), lanes]);
        k.loop(channels, (channel) => {
          const eachRow = (): void =>
            k.blocks(plane.height, LINES_AT_ONCE, (y, lines) =>
              transformX(
                lines,
                gridSide((line, x) => point(plane, grid, channel, at(y, line), x)),
                sideAt(k, (line, mode) => halfway([at(y, line), 2 * modes.modes], mode)),
              ));
          const eachColumn = (): void =>
            k.blocks(modes.modes, LINES_AT_ONCE, (kx, lines) =>
              yProduct(
                k,
                tables,
                lines,
                sideAt(k, (line, i) => halfway([i, modes.modes], kx, line)),
                listSide((line, i) => at([channel, 2 * modeCount(modes)], [i, modes.modes], kx, line)),
              ));
          for (const stage of toList ? [eachRow, eachColumn] : [eachColumn, eachRow]) stage();
        });
      },
    )
  );

  return {
    scratchSize: foldedSize + (yProduct ? 2 * modes.modes * plane.height * lanes : 0),
    call: ({ channels, adds, ...places }) => kernelFor(channels, adds)({ ...places, tables }),
  };
}

function sideAt(k: Builder, placeOf: (line: number, index: IndexLike) => Index, adds = false): Side {
  const read: Side["read"] = (line, index) => k.load(placeOf(line, index));
  return {
    read,
    write: (line, index, value) =>
      k.store(placeOf(line, index), adds ? k.add(read(line, index), value) : value),
  };
}

/** Cosines and sines of even and odd kx. */
const FOLDS = [0, 1].flatMap((part) => [0, 1].map((parity) => ({ part, parity })));

interface Folding {
  toList: boolean;
  lines: number;
  points: number;
  modes: number;
  scratch: Index;
  pointSide: Side;
  modeSide: Side;
}

/**
 * Each wave takes the same value, but for its sign, at x, −x, ½ + x and ½ − x of the period. So four sums of those four
 * points, one for each of `FOLDS`, leave a quarter of the products.
 */
function foldedProduct(
  k: Builder,
  { toList, lines, points, modes, scratch, pointSide, modeSide }: Folding,
  multiply: (fold: number, pointSide: Side, modeSide: Side) => void,
): void {
  const quarter = points / 4;
  const folded = range(4).map((fold) =>
    sideAt(k, (line, x) => at(scratch, [at((4 * line + fold) * (quarter + 1), x), k.lanes]))
  );
  /** At either end of the quarter, two of the four points repeat the others, and are left out. */
  const eachImages = (
    write: (line: number, x: IndexLike, images: (IndexLike | undefined)[]) => void,
  ): void => {
    const inEachLine = (x: IndexLike, images: (IndexLike | undefined)[]): void =>
      range(lines).forEach((line) => write(line, x, images));
    inEachLine(0, [0, undefined, 2 * quarter, undefined]);
    k.loop(quarter - 1, (i) => {
      const x = at(i, 1);
      inEachLine(x, [x, at(points, [x, -1]), at(2 * quarter, x), at(2 * quarter, [x, -1])]);
    });
    inEachLine(quarter, [quarter, 3 * quarter, undefined, undefined]);
  };
  /** The signs are the same in both directions. */
  const withSigns = ([a, b, c, d]: Vector[]): Vector[] => {
    const [evenLow, oddLow, evenHigh, oddHigh] = [k.add(a, b), k.sub(a, b), k.add(c, d), k.sub(c, d)];
    return [
      k.add(evenLow, evenHigh),
      k.sub(evenLow, evenHigh),
      k.add(oddLow, oddHigh),
      k.sub(oddLow, oddHigh),
    ];
  };

  if (toList) {
    eachImages((line, x, images) =>
      withSigns(images.map((image) => image === undefined ? k.constant(0) : pointSide.read(line, image)))
        .forEach((sum, fold) => folded[fold].write(line, x, sum))
    );
  }
  FOLDS.forEach(({ part, parity }, fold) => {
    const modeOf = (i: IndexLike): Index => at(part * modes + parity, [i, 2]);
    multiply(fold, folded[fold], {
      read: (line, i) => modeSide.read(line, modeOf(i)),
      write: (line, i, value) => modeSide.write(line, modeOf(i), value),
    });
  });
  if (toList) return;
  eachImages((line, x, images) =>
    withSigns(folded.map((side) => side.read(line, x))).forEach((value, i) => {
      if (images[i] !== undefined) pointSide.write(line, images[i], value);
    })
  );
}
