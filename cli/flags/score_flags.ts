import { positive } from "./flag_types.ts";

/** It takes effect as the system's `validCorrelation`. */
export const VALID_CORRELATION_FLAG = {
  "valid-correlation": positive(
    "valid time ends when the correlation with the truth falls below this (default: the equation's, or 0.8)",
    { min: 0.01, max: 0.9999 },
  ),
};
