/** A solver setting. `cost` is a count of work that only orders the search: the clock picks the winner. */
export interface Candidate {
  family: string;
  points: number;
  dt: number;
  cost: number;
}

const FINALISTS = 3;
/** How much dearer than the cheapest accurate setting another may look and still be tried. */
const COST_MARGIN = 2;
/** A shorter step that leaves this share of the error shows that the grid is what limits it. */
const STALLED = 0.95;

/**
 * The cheapest accurate setting of each family, cheapest first. `errorOf` gives the error as a multiple of
 * the goal, or Infinity where the setting is unstable.
 */
export async function cheapestSettings<T extends Candidate>(
  candidates: T[],
  errorOf: (candidate: T) => Promise<number>,
): Promise<T[]> {
  const found: T[] = [];
  const lastError = new Map<string, number>();
  const exhausted = new Set<string>();
  for (const candidate of candidates.toSorted((a, b) => a.cost - b.cost)) {
    if (found.length === FINALISTS || candidate.cost > COST_MARGIN * found[0]?.cost) break;
    const grid = `${candidate.family} ${candidate.points}`;
    if (exhausted.has(grid) || found.some(({ family }) => family === candidate.family)) continue;
    const error = await errorOf(candidate);
    const change = error / (lastError.get(grid) ?? Infinity);
    if (error <= 1) found.push(candidate);
    // Near the goal, even a small gain may be enough.
    else if (error > 1.5 && change > STALLED && change < 1 / STALLED) exhausted.add(grid);
    lastError.set(grid, error);
  }
  return found;
}
