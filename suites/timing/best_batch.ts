// A fixed batch hides a cheap contender behind the cost of a call, so each is timed on the batch that suits it.
import { stateSize } from "../../systems/system.ts";
import { FEWEST_STEPS, type TimeableContender, TimedRun, type TimedRunSetup } from "./timed_run.ts";

export const LARGEST_BATCH = 1024;
/** The memory cap, on one float64 state of every rollout in a batch. A contender works in a multiple of that. */
export const BATCH_STATE_BYTES = 8 * 2 ** 20;
/** Large strides keep the search short. */
const GROWTH = 8;
/** Another batch must save this share of the time. A smaller saving could be noise. */
const LEAST_SAVING = 0.1;
/** A trial that takes no longer is made whatever it promises. */
const QUICK_SECONDS = 0.04;

/** The seconds that one case took in a batch of some size. */
interface Measured {
  cases: number;
  estimatedSeconds: number;
}

/**
 * Starts from the `usual` batch, and grows it for as long as that pays. `loneSeconds` is the time of one case alone,
 * if it is known. The caller closes the run that it gets.
 */
export async function openAtBestBatch(
  contender: TimeableContender,
  usual: number,
  loneSeconds: number | undefined,
  setup: TimedRunSetup,
): Promise<TimedRun> {
  const caseBytes = Float64Array.BYTES_PER_ELEMENT * stateSize(setup.system) * (contender.members ?? 1);
  const { cases: mostCases = LARGEST_BATCH, stateBytes = BATCH_STATE_BYTES } = setup.capacity ?? {};
  const largest = Math.min(mostCases, Math.floor(stateBytes / caseBytes));
  let best = await TimedRun.open(contender, usual, setup);
  const movesTo = async (cases: number): Promise<boolean> => {
    // A model may refuse a batch, or run out of memory on it. The batch that worked then stands.
    const other = await TimedRun.open(contender, cases, setup).catch(() => undefined);
    if (!other) return false;
    const isBetter = saves(other.estimatedSeconds, best);
    (isBetter ? best : other).close();
    if (isBetter) best = other;
    return isBetter;
  };

  const trialShare = contender.speedsUp ? 1 : Math.min(1, FEWEST_STEPS / setup.steps);
  let smaller = loneSeconds === undefined ? undefined : { cases: 1, estimatedSeconds: loneSeconds };
  while (2 * best.cases <= largest) {
    const current = best;
    const cases = Math.min(GROWTH * current.cases, largest);
    if (!isWorthTrying(cases, current, smaller, trialShare) || !await movesTo(cases)) {
      break;
    }
    smaller = current;
  }
  // A batch can also be too large for the processor's cache.
  if (best.cases > 1 && loneSeconds !== undefined && saves(loneSeconds, best)) await movesTo(1);
  return best;
}

function saves(seconds: number, { estimatedSeconds }: Measured): boolean {
  return seconds < (1 - LEAST_SAVING) * estimatedSeconds;
}

/**
 * A quick trial is always made, and a slow one only if the two batches before it promise a saving. `trialShare` is the
 * least share of the whole run that a trial takes.
 */
function isWorthTrying(
  cases: number,
  current: Measured,
  smaller: Measured | undefined,
  trialShare: number,
): boolean {
  const trialSeconds = cases * current.estimatedSeconds * trialShare;
  if (trialSeconds <= QUICK_SECONDS || !smaller || smaller.cases === current.cases) return true;
  // Suppose that a case takes its own time, and its share of an overhead that the batch pays once.
  const overhead = (smaller.estimatedSeconds - current.estimatedSeconds) /
    (1 / smaller.cases - 1 / current.cases);
  return saves(current.estimatedSeconds - overhead * (1 / current.cases - 1 / cases), current);
}
