// A small run with round, made-up numbers, so that a test can tell what the report ought to say.
import { range } from "../../runtime/support/arrays.ts";
import { verdictsFor } from "../../suites/cost/verdict.ts";
import { packPicture } from "../../suites/results/picture.ts";
import type { ContenderResult, FinishedJob, Results, Role, Timing } from "../../suites/results/results.ts";
import { medianEstimate, summarise } from "../../suites/statistics.ts";

const MACHINE = {
  host: "lab",
  cpu: "Test CPU",
  cores: 2,
  memoryGb: 8,
  platform: "linux x86_64",
  runtime: "Deno",
};
const TIME = [0.25, 0.5, 0.75, 1];

function timing(seconds: number, cases: number): Timing {
  const samples = [0.9, 0.98, 1, 1, 1, 1.02, 1.1].map((factor) => factor * seconds);
  const rest = { fmaLoad: [], trafficLoad: [], steps: 100, repeats: 1, setupSeconds: 0.3 };
  return { ...rest, cases, samples, seconds: medianEstimate(samples) };
}

/** `seconds` is for one case, and then for a case in a batch. */
export function contender(role: Role, label: string, mse: number, ...seconds: number[]): ContenderResult {
  const errors = summarise([0.5, 1, 1, 2].map((factor) => factor * mse));
  const band = (factor: number) => TIME.map((t) => factor * mse * t);
  const line = { value: band(1), low: band(0.5), high: band(2) }, curve = { mean: line, median: line };
  const isSolver = role === "solver" || role === "implicit" || role === "paper-solver";
  return {
    id: role === "solver" || role === "user" ? `${role}:${label}` : role,
    role,
    label,
    engine: role === "user" ? null : "native",
    ...isSolver && { setting: { scheme: "etdrk4", points: 64, dt: 0.01, precision: "float32" } },
    timings: seconds.length ? { single: timing(seconds[0], 1), batch: timing(seconds[1], 8) } : {},
    scores: {
      cases: 4,
      steps: 100,
      diverged: 0,
      divergedCases: [],
      mse: errors,
      ese: errors,
      validTime: summarise([1, 1, 1, 1]),
      spectrumError: 0.02,
      spectrum: { wavenumber: [0, 1, 2, 3], truth: [0, 1, 0.1, 0.01], prediction: [0, 1, 0.2, 0.03] },
      curves: { time: TIME, mse: curve, ese: curve },
    },
  };
}

/** The solver that matches the network takes 1 ms for one case, and 0.1 ms a case in a batch. */
export function sampleJob({ mse = 1e-4, single = 0.04, batch = 0.002, seed = 0, dims = 1 as 1 | 2 } = {}) {
  const network = contender("network", "AR-DenseED", mse, single, batch);
  const ensemble = contender("ensemble", "BAR-DenseED", mse, 10 * single, 10 * batch);
  const paperSolver = contender("paper-solver", "upwind", 1e-2, 0.08, 0.01);
  const solvers = [
    contender("solver", "coarse", 1e-3, 5e-4, 5e-5),
    contender("solver", "middling", 5e-5, 1e-3, 1e-4),
    contender("solver", "fine", 1e-7, 1e-2, 1e-3),
  ];
  const matches = solvers.filter(({ scores }) => scores.mse.median! <= mse);
  const picture = (size: number) => packPicture(Float32Array.from(range(64), (i) => size * Math.sin(i)), 8);
  const small = packPicture(Float32Array.from(range(64), (i) => i / 640), 8), x = range(8).map((i) => i / 8);
  const bands = (coverage: number) => ({
    coverage: summarise([coverage, coverage]),
    crps: summarise([0.004, 0.004]),
    calibration: { nominal: [0.5, 0.95], observed: [coverage / 2, coverage] },
  });
  return {
    id: `wave${dims}-seed${seed}-auto`,
    system: `wave${dims}`,
    seed,
    engine: "auto",
    status: "done",
    machine: { ...MACHINE },
    device: { engine: "native", name: MACHINE.cpu, threads: 2, software: false },
    about: {
      ...{ title: `${dims}D wave`, formula: "u_t + u_x = 0", dims, fields: ["u"], chaotic: false },
      ...{ length: 1, points: 8, dt: 0.01, trainSteps: 50, timedSteps: 100 },
      quoted: {
        steps: 100,
        timings: [
          { kind: "solver", label: "FEM", hardware: "CPU", seconds: 30 },
          { kind: "network", label: "AR-DenseED", hardware: "GTX 1080 Ti", seconds: 0.5 },
        ],
      },
    },
    truth: {
      label: "ETDRK4",
      casesKey: "0123456789",
      ownError: { cases: 1, mse: 3e-12, worstFrameMse: 1e-11, validTime: 1 },
    },
    model: {
      origin: "trained",
      parameters: 4821,
      file: "models/wave.safetensors",
      training: {
        ...{ seed, version: "0.1.0", engine: "native", seconds: 60, swagSeconds: 6, caseSteps: 1000 },
        recipe: { name: "tuned", discretisation: "central4-skew" } as never,
        curve: [1, 2, 3, 4].map((i) => ({
          phase: i < 3 ? "train" : "swag",
          update: 10 * i,
          residual: 0.1 / i,
        })),
      },
    },
    contenders: [
      ...[network, ensemble, contender("persistence", "Nothing changes", 0.5)],
      ...[contender("implicit", "Crank-Nicolson", 2e-5, 0.1, 0.01), paperSolver, ...solvers],
    ],
    uncertainty: {
      ...{
        draws: 3,
        cases: 4,
        steps: 50,
        divergedDraws: 0,
        scale: 2.5,
        calibrationCases: 8,
        networkMae: 0.006,
      },
      raw: bands(0.6),
      scaled: bands(0.94),
      spread: { time: TIME, spread: [1e-3, 2e-3, 3e-3, 4e-3], error: [2e-3, 5e-3, 8e-3, 1e-2] },
      drawSpectrum: { mean: [0, 1, 0.2, 0.03], deviation: [0, 0.1, 0.2, 0.001] },
    },
    ladder: {
      ...{ metric: "mse", cases: 4, targets: { network: mse }, reachedBelow: true },
      rungs: solvers.map(({ id, setting, scores }) => ({
        id,
        setting: setting!,
        accuracy: scores.mse.median,
        diverged: 0,
      })),
    },
    verdicts: [network, ensemble].flatMap((surrogate) =>
      verdictsFor("mse", { surrogate, matches, trainingSeconds: 60 }, paperSolver)
    ),
    examples: {
      views: (dims === 1 ? [null] : [0.5, 1]).map((time) => ({
        ...{ case: 0, field: "u", time, duration: 1, truth: picture(1) },
        predictions: [{ contender: "network", value: picture(0.9), error: small }],
        ensemble: { mean: picture(1), variance: small, error: small, draws: [picture(0.8), picture(1.2)] },
      })),
      profiles: [{
        ...{ case: 0, field: "u", time: 1, y: dims === 1 ? null : 0.5, x, truth: x.map(Math.sin) },
        predictions: [{ contender: "network", value: x }],
        ensemble: { mean: x, deviation: x.map(() => 0.1) },
      }],
    },
    stageSeconds: { training: 66, timing: 4 },
  } satisfies FinishedJob as FinishedJob;
}

export function sampleRun(...jobs: Results["jobs"]): Results {
  return {
    format: "fairstep-results/1",
    created: "2026-01-02T03:04:05.000Z",
    version: "0.1.0",
    commit: "abcdef0123456789",
    dirty: false,
    machine: { ...MACHINE },
    settings: {
      ...{ profile: "quick", seed: 0, seeds: 1, pretrained: false, recipe: null, threads: null },
      ...{ engines: ["auto"], systems: [], contenders: [] },
    },
    jobs: jobs.length ? jobs : [sampleJob()],
  };
}

export const HOSTILE =
  `=1|2 "q" <script>alert(1)</script> <img src=x onerror=alert(2)> *a* [b](c) &amp; $x$ \`d\``;

/** A run in which all that a user can name is named `name`. */
export function runNamed(name: string): Results {
  const job = sampleJob(), user = contender("user", name, 1e-4, 0.02, 0.001);
  job.contenders.push(user);
  job.verdicts.push(
    ...verdictsFor("mse", { surrogate: user, matches: job.contenders.slice(6, 8), trainingSeconds: null }),
  );
  Object.assign(job, { id: name, system: name });
  Object.assign(job.about, { title: name, formula: name, fields: [name] });
  Object.assign(job.machine, { host: name, cpu: name });
  for (const example of [...job.examples.views, ...job.examples.profiles]) example.field = name;
  job.examples.views[0].predictions[0].contender = user.id;
  return sampleRun(job, {
    id: name,
    system: "other",
    seed: 0,
    engine: "auto",
    status: "failed",
    error: name,
  });
}
