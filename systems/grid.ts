// A periodic line, square or rectangle. `length` and `points` go along x. Only a rectangle states them along y too.

export interface Grid {
  dims: number;
  points: number;
  pointsY?: number;
}

/** Points along y, which is 1 in 1D. On a finer or coarser grid, with `points` along x, they keep their proportion. */
export function rowsOf(grid: Grid, points: number = grid.points): number {
  if (grid.dims === 1) return 1;
  return Math.max(1, Math.round(points * (grid.pointsY ?? grid.points) / grid.points));
}

/** How many numbers one field holds. */
export function gridSize(grid: Grid, points: number = grid.points): number {
  return rowsOf(grid, points) * points;
}

/** `[(y,) x]`. */
export function gridShape(grid: Grid, points: number = grid.points): number[] {
  return grid.dims === 1 ? [points] : [rowsOf(grid, points), points];
}

export function lengthYOf({ length, lengthY }: { length: number; lengthY?: number }): number {
  return lengthY ?? length;
}
