// What one of a night's processes does: it times every contender of a finished job, and takes the probes.
import { messageOf } from "../../runtime/support/errors.ts";
import type { ContenderFailure, FinishedJob } from "../results/results.ts";
import { inJobContext } from "../study/job_context.ts";
import { retime, storedNetworks } from "../study/retime.ts";
import type { StudySettings } from "../study/settings.ts";
import type { Sampling } from "../timing/timing.ts";
import type { Measure } from "./measure.ts";
import { probeStencils } from "./probe_stencils.ts";
import { probeTraining } from "./probe_training.ts";
import { timeMeasures } from "./snapshot.ts";

/** Samples short enough to fit between bursts of other work, taken for long enough that some of them do. */
const SAMPLING: Sampling = { samples: 20, sampleSeconds: 0.002, leastSeconds: 1, withPlainLoad: true };

/** Both are plain JSON, to cross between processes. */
export interface JobToMeasure {
  settings: StudySettings;
  job: FinishedJob;
  /** The run's folder, which holds its networks, and the cache that holds its truth. */
  out: string;
  cacheFolder?: string;
  /** The batch for each contender that is not to have the one that the study chose. */
  batches: [id: string, cases: number][];
}

export interface MeasuredJob {
  measures: Measure[];
  failures: ContenderFailure[];
  /** Set if the whole job failed. */
  error?: string;
}

export function measureJob({ settings, job, out, cacheFolder, batches }: JobToMeasure): Promise<MeasuredJob> {
  const onSameEngine = { ...job, engine: job.device.engine };
  return inJobContext(settings, onSameEngine, { out, cacheFolder, sampling: SAMPLING }, async (context) => {
    const timings = await retime(context, job, job.contenders.map(({ id }) => id), new Map(batches));
    const measures = Object.entries(timings).flatMap(([subject, times]) => timeMeasures({ subject }, times));
    // The probes watch fairstep's own code, which is not the subject without a network of ours.
    if (settings.networks.length) {
      for (const network of await storedNetworks(context, job)) {
        measures.push(...await probeTraining(context, network));
      }
      measures.push(probeStencils(context.system));
    }
    return { measures, failures: context.failures.list };
  }).catch((error) => ({ measures: [], failures: [], error: messageOf(error) }));
}
