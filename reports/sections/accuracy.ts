import { describeSetting } from "../../solvers/solver_setting.ts";
import { convergedText } from "../../solvers/truth/convergence.ts";
import { accuracy, lastsToTheEnd, type Metric } from "../../suites/accuracy/accuracy.ts";
import type { ContenderResult, FinishedJob } from "../../suites/results/results.ts";
import { type Block, details, list, numeric, table, type Text } from "../document/document.ts";
import { errorCurves } from "../figures/error_curves.ts";
import { predictionFields } from "../figures/fields.ts";
import { spectra } from "../figures/spectra.ts";
import { count, counted, decimal, number, percent, ratio, scientific } from "../numbers.ts";
import { type Study, withRole } from "../studies.ts";
import { centreText, divergedText, metricName, nameOf } from "../wording.ts";
import { dataSeenBy } from "./training_data.ts";
import { otherScores } from "./other_scores.ts";

export function accuracySection({ job, run }: Study): Block[] {
  const contenders = withRole(job, "user", "network", "ensemble", "implicit", "paper-solver", "persistence");
  const rows = contenders.map(({ scores }, i): Text[] => [
    nameOf(contenders[i]),
    job.about.chaotic
      ? centreText(scores.validTime, "median", number)
      : centreText(scores.mse, "median", scientific),
    job.about.chaotic ? scientific(scores.mse.median) : scientific(scores.mse.mean),
    scientific(scores.ese.median),
    scores.spectrumError === undefined ? "not scored" : decimal(scores.spectrumError),
    scores.diverged ? { bad: divergedText(scores) } : divergedText(scores),
  ]);
  const second = job.about.chaotic ? "Median MSE" : "Mean MSE";
  const columns = [`Median ${metricName(job)}`, second, "Median ESE", "Spectrum error", "Diverged"];
  return [
    table(["Contender", ...columns.map(numeric)], rows),
    list([
      ...withRole(job, "network").flatMap((network) => networkOrScheme(job, network)),
      ...longRuns(job),
      truthError(job, run.settings.profile === "custom"),
    ]),
    details("Every score, with those that other suites quote", otherScores(contenders)),
    predictionFields(job),
    errorCurves(job),
    spectra(job),
  ];
}

/** A valid time within this share of the scheme's leaves the network little to gain. */
const CLOSE = 0.85;

/** Sets the network beside the scheme that it was trained to imitate, on the cases that both ran. */
function networkOrScheme(job: FinishedJob, network: ContenderResult): Text[] {
  const [scheme] = withRole(job, "implicit");
  if (!scheme || dataSeenBy(job, network)) return [];
  const cases = Math.min(network.scores.cases, scheme.scores.cases);
  const pair = (metric: Metric) => [network, scheme].map(({ scores }) => accuracy(metric, scores, cases));
  const [valid, schemeValid] = pair("validTime");
  // Two valid times near the end of the test tell nothing apart.
  const byTime = job.about.chaotic && !(lastsToTheEnd(job, schemeValid) && valid! >= CLOSE * schemeValid!);
  const [reached, floor] = byTime ? [valid, schemeValid] : pair("mse");
  if (reached === null || !floor) return [];
  const share = reached / floor;
  const networks = byTime ? share < CLOSE : share > 2;
  const whose = withRole(job, "network").length > 1 ? `${nameOf(network)}'s` : "The";
  return [[
    { strong: `${whose} error is mostly the ${networks ? "network's" : "discretisation's"}.` },
    " With no residual left, the network would be the loss's scheme",
    scheme.setting ? ` (${describeSetting(scheme.setting)})` : "",
    `, whose median ${byTime ? `valid time is ${number(floor)}` : `MSE is ${scientific(floor)}`}`,
    cases < network.scores.cases ? ` on the first ${counted(cases, "case")}` : "",
    `. The network's is ${byTime ? `${percent(share)} of` : ratio(share)} that.`,
  ]];
}

function longRuns(job: FinishedJob): Text[] {
  return withRole(job, "user", "network", "ensemble").flatMap((contender): Text[] => {
    const { stability } = contender;
    if (!stability) return [];
    const lasts = stability.diverged ? "does not last" : "lasts";
    return [[
      { strong: `${nameOf(contender)} ${lasts} ${count(stability.steps)} steps.` },
      ` ${divergedText(stability)} cases diverge`,
      stability.spectrumError === null
        ? "."
        : `, and the spectrum error is ${decimal(stability.spectrumError)}.`,
    ]];
  });
}

function truthError({ truth: { label, ownError, convergence }, about }: FinishedJob, isUsers: boolean): Text {
  if (!ownError) return [{ strong: "The truth's own error is not known." }, ` Its source: ${label}.`];
  const cases = counted(ownError.cases, "case");
  return [
    { strong: `The truth's own MSE is about ${scientific(ownError.mse)}.` },
    isUsers
      ? ` That is how far it is from fairstep's converged solution of ${cases}`
      : ` That is how far it (${label}) moves on ${cases} when refined again`,
    `. In the worst frame it is ${scientific(ownError.worstFrameMse)}`,
    about.chaotic ? `, and the two stay correlated to t = ${number(ownError.validTime)}.` : ".",
    convergence?.converged ? ` ${convergedText(convergence)}.` : "",
  ];
}
