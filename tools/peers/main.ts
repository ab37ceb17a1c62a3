import { defineCommand } from "../../cli/command.ts";
import { choice, integer, orAll, path, positive, repeated, withDefault } from "../../cli/flags/flag_types.ts";
import { ENGINE_FLAGS } from "../../cli/flags/shared_flags.ts";
import { userPath } from "../../cli/flags/user_path.ts";
import { checkOutputFile } from "../../cli/outputs/check_output.ts";
import { formatDuration, note } from "../../cli/outputs/progress.ts";
import { findCompiler } from "../../runtime/kernels/compiler.ts";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { InputError, messageOf } from "../../runtime/support/errors.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { provenance } from "../../suites/study/host.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { runTool } from "../tool.ts";
import { command as apebench } from "./apebench/command.ts";
import { findPython } from "./find_python.ts";
import { planRows } from "./plan.ts";
import { PythonWorker } from "./python_worker.ts";
import {
  type Alternative,
  ALTERNATIVES,
  PARTS,
  PEERS_OF,
  type PeersRecord,
  RECORD_FORMAT,
} from "./record.ts";
import { SOLVER_CASES } from "./solver_cases.ts";
import { tablesOf } from "./tables.ts";

const SYSTEMS = Object.keys(SOLVER_CASES);
const ALTERNATIVE_NAMES = Object.keys(ALTERNATIVES) as Alternative[];

const command = defineCommand({
  description:
    "Times the native engine against PyTorch, ONNX Runtime, exponax, jax-cfd and plain C, prints the " +
    "tables of docs/performance.md, and saves every sample. The peers are installed into the cache on " +
    "first use, unless FAIRSTEP_PYTHON names a Python that has them. `deno task peers apebench` compares " +
    "training on data with APEBench.",
  arguments: {},
  flags: {
    system: repeated(choice(SYSTEMS, "compare only this system")),
    part: repeated(choice(PARTS, "run only this part")),
    against: repeated(choice(ALTERNATIVE_NAMES, "time only this alternative")),
    samples: withDefault(integer("the most samples of each", { max: 1000 }), 9),
    seconds: withDefault(positive("stop sampling a row after this long, once it has three samples"), 3),
    threads: ENGINE_FLAGS.threads,
    out: path("FILE", "where to save the samples (default: fairstep-results/peers-<time>.json)"),
  },
  examples: ["peers", "peers --system ks --part train --against compile", "peers --samples 21 --seconds 30"],

  async run({ flags, argv }) {
    const time = new Date().toISOString().replace(/[-:]|\..*/g, "");
    const out = flags.out ?? userPath(`fairstep-results/peers-${time}.json`);
    checkOutputFile(out, true);
    const { threads } = cpuTarget("native", flags.threads);
    const alternatives = orAll(flags.against, ALTERNATIVE_NAMES);
    const parts = orAll(flags.part, PARTS).filter((part) => part !== "plain-c" || alternatives.includes("c"));
    const plan = parts.flatMap((part) =>
      orAll(flags.system, SYSTEMS).flatMap((name) => planRows(builtInSystem(name), part))
    );
    if (plan.length === 0) {
      throw new InputError(
        "Cannot compare: these filters leave nothing. plain-c needs --system burgers1d and --against c, and " +
          "kolmogorov has only --part solver",
      );
    }
    const needsPython = parts.some((part) =>
      part !== "growth" && part !== "plain-c" && PEERS_OF[part].some((peer) => alternatives.includes(peer))
    );
    await using python = needsPython ? new PythonWorker(await findPython(note), threads) : undefined;
    const record: PeersRecord = {
      format: RECORD_FORMAT,
      ...provenance(),
      command: ["deno task peers", ...argv].join(" ").replace(/ --out[ =]\S+/, ""),
      threads,
      versions: { "C compiler": findCompiler()!.version, ...await python?.call<object>("versions") },
      rows: [],
      failures: [],
    };
    for (const [i, { label, measure }] of plan.entries()) {
      const start = performance.now();
      try {
        record.rows.push(
          await measure({ threads, alternatives, python, samples: flags.samples, seconds: flags.seconds }),
        );
        note(`${i + 1}/${plan.length} ${label}: ${formatDuration(secondsSince(start))}`);
      } catch (error) {
        record.failures.push(`${label}: ${messageOf(error)}`);
        note(record.failures.at(-1)!);
      }
      await writeAtomically(out, JSON.stringify(record, null, 1));
    }
    console.log(tablesOf(record));
    note(`Saved the samples to ${out}`);
    return record.failures.length ? 1 : 0;
  },
});

if (Deno.args[0] === "apebench") await runTool("peers apebench", apebench, Deno.args.slice(1));
else await runTool("peers", command);
