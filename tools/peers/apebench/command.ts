import { defineCommand } from "../../../cli/command.ts";
import { choice, integer, orAll, path, repeated, withDefault } from "../../../cli/flags/flag_types.ts";
import { ENGINE_FLAGS } from "../../../cli/flags/shared_flags.ts";
import { userPath } from "../../../cli/flags/user_path.ts";
import { checkOutputFile } from "../../../cli/outputs/check_output.ts";
import { formatDuration, note } from "../../../cli/outputs/progress.ts";
import { decimal } from "../../../reports/numbers.ts";
import { cpuTarget } from "../../../runtime/kernels/cpu_target.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { writeAtomically } from "../../../runtime/support/write_atomically.ts";
import { provenance } from "../../../suites/study/host.ts";
import { APEBENCH_ENVIRONMENT, findPython } from "../find_python.ts";
import { apebenchData, trainHere, trainInApebench } from "./sides.ts";
import { type ApebenchRecord, apebenchTables, RECORD_FORMAT, SIDES } from "./tables.ts";
import { APEBENCH_NETWORKS } from "./task.ts";

export const command = defineCommand({
  description:
    "Trains APEBench's networks on its 1D Burgers data: in APEBench, here with its recipe, and here with " +
    "ours. APEBench is installed into the cache on first use, unless FAIRSTEP_APEBENCH_PYTHON names a Python " +
    "that has it.",
  arguments: {},
  flags: {
    network: repeated(choice(APEBENCH_NETWORKS, "train only this network")),
    seeds: withDefault(integer("networks to train on each side", { max: 100 }), 3),
    updates: integer("cut every recipe to this many updates, to try the comparison out", { min: 10 }),
    threads: ENGINE_FLAGS.threads,
    out: path("FILE", "where to save every run (default: fairstep-results/apebench-<time>.json)"),
  },
  examples: ["peers apebench", "peers apebench --network fno --seeds 1 --updates 100"],

  async run({ flags, argv }) {
    const time = new Date().toISOString().replace(/[-:]|\..*/g, "");
    const out = flags.out ?? userPath(`fairstep-results/apebench-${time}.json`);
    checkOutputFile(out, true);
    const { threads } = cpuTarget("native", flags.threads);
    const setup = { python: await findPython(note, APEBENCH_ENVIRONMENT), threads, updates: flags.updates };
    const { data, versions } = await apebenchData(setup);
    const record: ApebenchRecord = {
      format: RECORD_FORMAT,
      ...provenance(),
      command: ["deno task peers apebench", ...argv].join(" ").replace(/ --out[ =]\S+/, ""),
      threads,
      updates: flags.updates ?? null,
      versions,
      runs: [],
    };
    for (const network of orAll(flags.network, APEBENCH_NETWORKS)) {
      // The sides take turns, so that a machine that slows down does so for all.
      for (const seed of range(flags.seeds)) {
        for (const side of SIDES) {
          const outcome = side === "apebench"
            ? await trainInApebench(setup, data, network, seed)
            : await trainHere(setup, data, network, seed, side === "its recipe" ? "apebench" : "tuned");
          note(
            `${network}, seed ${seed}, ${side}: nRMSE ${decimal(outcome.nrmse)} in ${
              formatDuration(outcome.seconds)
            }`,
          );
          record.runs.push({ network, seed, side, ...outcome });
          await writeAtomically(out, JSON.stringify(record, null, 1));
        }
      }
    }
    console.log(apebenchTables(record));
    note(`Saved every run to ${out}`);
  },
});
