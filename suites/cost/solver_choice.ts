// Other selection cases might have chosen another solver. This finds the ones that they might have chosen.
import { matchesByResample, type Metric } from "../accuracy/accuracy.ts";
import type { ContenderResult, Scores, Verdict, Warning } from "../results/results.ts";
import { RESAMPLES, TAIL } from "../statistics.ts";
import type { LadderSearch, Trial } from "./ladder.ts";

/** With fewer cases, their resamples are too alike to show how much the choice could vary. */
export const FEWEST_SELECTION_CASES = 8;
const MOST_REFINEMENTS = 3;

/**
 * The trials that must be timed beside `finalists` for a 95% interval: the cheapest that might match `target`, and
 * one that surely does, unless the finalists between them already do.
 */
export async function intervalEnds(
  metric: Metric,
  search: LadderSearch,
  target: Scores,
  finalists: Trial[],
): Promise<Trial[]> {
  const matchesOf = ({ scores }: Trial) => matchesByResample(metric, scores, target);
  const mightMatch = (trial: Trial) => matchesOf(trial).filter(Boolean).length > TAIL;
  const finalistMatches = finalists.map(matchesOf);
  const completes = (trial: Trial) => {
    const covered = matchesOf(trial).filter((matches, i) =>
      matches || finalistMatches.some((other) => other[i])
    );
    return covered.length >= RESAMPLES - TAIL;
  };

  if (finalists.length === 0) return [];
  const cheapest = search.trials.find(mightMatch);
  let surest = finalists.find(completes) ?? search.trials.find(completes);
  let latest = search.matches(target).at(0);
  for (let i = 0; i < MOST_REFINEMENTS && latest && !surest; i++) {
    latest = await search.finer(latest);
    if (latest && completes(latest)) surest = latest;
  }
  return [cheapest, surest].filter((trial) => trial !== undefined);
}

/** Whether only the choice of solver keeps a verdict from naming a winner. */
export function hangsOnChoice({ outcome, clockSpeedUp }: Verdict): boolean {
  return outcome === "tie" && ((clockSpeedUp?.low ?? 0) > 1 || (clockSpeedUp?.high ?? Infinity) < 1);
}

/** Says so if one surrogate's `verdicts` rest on too few selection cases. */
export function selectionWarnings({ id, label, role }: ContenderResult, verdicts: Verdict[]): Warning[] {
  // An ensemble runs on few cases by design, and its verdict is no headline. The report remarks on it in place.
  if (role === "ensemble") return [];
  const given = verdicts.filter(({ outcome }) => outcome !== "withheld");
  const cases = given.at(0)?.selectionCases ?? Infinity;
  const isOpen = given.some(hangsOnChoice);
  if (!isOpen && cases >= FEWEST_SELECTION_CASES) return [];
  const consequence = isOpen
    ? "other cases could choose another solver, and with it another winner"
    : `with fewer than ${FEWEST_SELECTION_CASES}, the interval of the speed-up is too narrow`;
  return [{
    kind: "few-selection-cases",
    contender: id,
    message: `too few cases (${cases}) chose the solver that ${label} is set against: ${consequence}. ` +
      "Score files with more cases, or run a larger --profile",
  }];
}
