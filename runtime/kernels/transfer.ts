import { range } from "../support/arrays.ts";
import { at, type Index, type IndexLike } from "./affine_index.ts";
import type { Builder, Vector } from "./builder.ts";
import { type Plane, point, type Tiling } from "./tiling.ts";

/** Transposes a square of lanes × lanes numbers, by swapping ever larger blocks. */
export function transpose(k: Builder, rows: Vector[]): Vector[] {
  for (let bit = 1; bit < k.lanes; bit *= 2) {
    rows = rows.map((_, i, before) =>
      k.shuffle(
        before[i & ~bit],
        before[i | bit],
        (lane) => (lane & ~bit) + (i & bit) + (lane & bit ? k.lanes : 0),
      )
    );
  }
  return rows;
}

/** Narrow tiles laid end to end: lane 0 of every column, then lane 1 of every column, and so on. */
function joinTiles(k: Builder, columns: Vector[]): Vector[] {
  const { lanes } = k;
  const width = columns.length;
  if (width % 2 === 0) {
    const [even, odd] = [0, 1].map((parity) => joinTiles(k, columns.filter((_, x) => x % 2 === parity)));
    return range(width).map((i) =>
      k.shuffle(even[i >> 1], odd[i >> 1], (lane) => (i % 2 * lanes + lane >> 1) + lane % 2 * lanes)
    );
  }
  return range(width).map((i) => {
    const tileOf = (lane: number) => Math.floor((i * lanes + lane) / width);
    return columns.reduce((row, column, x) =>
      k.shuffle(
        row,
        column,
        (lane) => (i * lanes + lane) % width === x ? lanes + tileOf(lane) : x === 1 ? tileOf(lane) : lane,
      )
    );
  });
}

export interface Transfer {
  tiling: Tiling;
  plane: Plane;
  channels: IndexLike;
  /** The channels in lane layout. */
  planes: Index;
  /** A table of each case's address, where `offset` further on lies a plain `[channel, (y,) x]` array. */
  cases: Index;
  offset: Index;
}

/** Moves states between plain arrays and lanes. */
export function transfer(k: Builder, direction: "pack" | "unpack", move: Transfer): void {
  const { tiling, plane } = move;
  const { lanes } = k;
  const { tilesY, tilesX } = tiling;
  const points = plane.width * tilesX;
  const tiles = tilesY * tilesX;
  const starts = range(tiling.cases).map((i) => k.lookUp(at(move.cases, i)));
  k.loop(move.channels, (channel) =>
    k.loop(plane.height, (y) => {
      const plain = (lane: number, x: IndexLike): Index => {
        const tile = lane % tiles;
        const corner = Math.floor(tile / tilesX) * plane.height * points + tile % tilesX * plane.width;
        const start = starts[Math.floor(lane / tiles)];
        return at(start, move.offset, [channel, points * plane.height * tilesY], [y, points], x, corner);
      };
      const tiled = (x: IndexLike, lane = 0) => at(point(plane, move.planes, channel, y, x), lane);
      const tiledAt = (i: number, x: IndexLike) => tiled(at(x, i));
      const [read, write] = direction === "pack" ? [plain, tiledAt] : [tiledAt, plain];
      const square = (x: IndexLike) =>
        transpose(k, range(lanes).map((i) => k.load(read(i, x)))).forEach((row, i) =>
          k.store(write(i, x), row)
        );

      if (plane.width >= lanes) {
        // The last square may overlap the one before it.
        const squares = Math.ceil(plane.width / lanes);
        const spacing = (plane.width - lanes) / Math.max(1, squares - 1);
        if (Number.isInteger(spacing)) return k.loop(squares, (i) => square(at([i, spacing])));
        k.loop(squares - 1, (i) => square(at([i, lanes])));
        return square(plane.width - lanes);
      }
      if (direction === "unpack" && points % lanes === 0) {
        const rows = joinTiles(k, range(plane.width).map((x) => k.load(tiled(x))));
        return rows.forEach((row, i) =>
          k.store(plain(Math.floor(i * lanes / points) * tilesX, i * lanes % points), row)
        );
      }
      k.loop(plane.width, (x) => {
        for (const lane of range(lanes)) {
          if (direction === "pack") k.storeFirst(tiled(x, lane), k.splat(plain(lane, x)));
          else k.storeFirst(plain(lane, x), k.splat(tiled(x, lane)));
        }
      });
    }));
}
