import { at, type Index, type IndexLike } from "./affine_index.ts";

/**
 * What a vector's lanes hold: `cases` independent cases, each cut into equal tiles. Neighbouring points are
 * then whole vectors apart, and only a tile's halo ever crosses lanes.
 */
export interface Tiling {
  dims: number;
  lanes: number;
  cases: number;
  tilesY: number;
  tilesX: number;
  /** On a rectangle: its rows for each point along x. */
  aspect?: number;
}

/** One channel of a tile, `[y][x][lane]`, inside a halo. `row`, `size` and `origin` count numbers. */
export interface Plane {
  lanes: number;
  height: number;
  width: number;
  haloY: number;
  haloX: number;
  row: number;
  size: number;
  origin: number;
}

export interface TilingNeeds {
  dims: number;
  lanes: number;
  /** The tiles along an axis must divide this. */
  divisible: number;
  /** On a rectangle: the same along y, and its rows for each point along x. */
  divisibleY?: number;
  aspect?: number;
  points: number;
  cases: number;
  threads: number;
  /** Beyond this many points in a tile, the work falls out of the cache. */
  cachedPoints: number;
}

/** The tiling that should end soonest, weighing idle lanes and threads against halos and cache misses. */
export function chooseTiling(
  { dims, lanes, divisible, divisibleY = divisible, aspect = 1, points, cases, threads, cachedPoints }:
    TilingNeeds,
): Tiling {
  let best = { cost: Infinity, tiling: { dims, lanes, cases: lanes, tilesY: 1, tilesX: 1, aspect } };
  const rows = dims === 1 ? 1 : points * aspect;
  for (let tiles = 1; tiles <= lanes; tiles *= 2) {
    const tilesX = dims === 1 ? tiles : 2 ** Math.floor(Math.log2(tiles) / 2);
    const tilesY = tiles / tilesX;
    if (divisible % tilesX || divisibleY % tilesY) break;
    const rounds = Math.ceil(Math.ceil(cases * tiles / lanes) / threads);
    const padded = (points / tilesX + 2) * (dims === 1 ? 1 : rows / tilesY + 2);
    const misses = 1 + 0.15 * Math.max(0, Math.log2(points * rows / tiles / cachedPoints));
    const cost = rounds * padded * misses;
    if (cost < best.cost) {
      best = { cost, tiling: { dims, lanes, cases: lanes / tiles, tilesY, tilesX, aspect } };
    }
  }
  return best.tiling;
}

export function planeOfSize({ dims, lanes }: Tiling, height: number, width: number, halo = 0): Plane {
  const haloY = dims === 1 ? 0 : halo;
  const across = width + 2 * halo;
  // Channels that lay a power of two apart would compete for the same cache sets, so the size is made odd.
  const size = ((height + 2 * haloY) * across | 1) * lanes;
  return {
    lanes,
    height,
    width,
    haloY,
    haloX: halo,
    row: across * lanes,
    size,
    origin: (haloY * across + halo) * lanes,
  };
}

/** The tile of a grid with `points` along x. Each tile holds all of a grid of one point. */
export function planeOf(tiling: Tiling, points: number, halo = 0): Plane {
  const rows = tiling.dims === 1 ? 1 : Math.max(1, Math.round(points * (tiling.aspect ?? 1)));
  return planeOfSize(tiling, Math.ceil(rows / tiling.tilesY), Math.ceil(points / tiling.tilesX), halo);
}

export function point(plane: Plane, base: IndexLike, channel: IndexLike, y: IndexLike, x: IndexLike): Index {
  return at(base, plane.origin, [channel, plane.size], [y, plane.row], [x, plane.lanes]);
}

/** The lane of the same case that holds the tile `dy` down and `dx` across, around the periodic domain. */
export function neighbourLane({ tilesY, tilesX }: Tiling, lane: number, dy: number, dx: number): number {
  const tile = lane % (tilesY * tilesX);
  const wrap = (value: number, count: number) => (value % count + count) % count;
  return lane - tile + wrap(Math.floor(tile / tilesX) + dy, tilesY) * tilesX + wrap(tile + dx, tilesX);
}

/** One channel in lanes, in which every case holds the same `[(y,) x]` values. Its halo is left at zero. */
export function inLanes(
  { lanes, tilesY, tilesX }: Tiling,
  plane: Plane,
  values: ArrayLike<number>,
): Float64Array {
  const packed = new Float64Array(plane.size);
  for (let lane = 0; lane < lanes; lane++) {
    const top = Math.floor(lane / tilesX) % tilesY * plane.height;
    const left = lane % tilesX * plane.width;
    for (let y = 0; y < plane.height; y++) {
      for (let x = 0; x < plane.width; x++) {
        packed[plane.origin + y * plane.row + x * lanes + lane] =
          values[(top + y) * plane.width * tilesX + left + x];
      }
    }
  }
  return packed;
}
