/** What a repeated filter lets through: the chosen ones in their usual order, or all if none was chosen. */
export function orAll<T>(chosen: readonly T[], all: readonly T[]): T[] {
  return all.filter((value) => chosen.length === 0 || chosen.includes(value));
}
