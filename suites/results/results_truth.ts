/** How far a truth is from a more accurate solution of the same cases. */
export interface OwnError {
  cases: number;
  mse: number | null;
  worstFrameMse: number | null;
  validTime: number | null;
}

export interface TruthRecord {
  label: string;
  /** Equal keys mean the same initial states, so two runs can be compared case by case. */
  casesKey: string;
  /** Our truth is compared with a finer run, and a user's with ours. Null where that was not done. */
  ownError: OwnError | null;
}
