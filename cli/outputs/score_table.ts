import { counted, number } from "../../reports/numbers.ts";
import type { Scores } from "../../suites/results/results.ts";

/** The scores for a terminal, under the names that they have in JSON. */
export function scoreTable(
  { cases, steps, diverged, spectrumError, mse, ese, validTime, extra }: Scores,
): string {
  const rows = [
    ["", "mean", "median", "95% interval of the median"],
    ...Object.entries({ mse, ese, validTime, ...extra }).map(([name, { mean, median, medianInterval }]) => [
      name,
      number(mean),
      number(median),
      medianInterval.map(number).join(" to "),
    ]),
    ["spectrumError", number(spectrumError), "", ""],
  ];
  const lines = rows.map(([name, mean, median, interval]) =>
    `${name.padEnd(18)}${mean.padStart(10)}${median.padStart(10)}   ${interval}`.trimEnd()
  );
  return [`${counted(cases, "case")} of ${counted(steps, "step")}, ${diverged} diverged`, "", ...lines].join(
    "\n",
  );
}
