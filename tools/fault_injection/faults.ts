/** An edit to the source. It is only ever made in a temporary copy. */
export interface Fault {
  name: string;
  file: string;
  /** Must occur exactly once. */
  find: string;
  replace: string;
}

export const SLOWDOWN: Fault = {
  name: "every network rollout takes 20% longer",
  file: "surrogate/engines/cpu/cpu_engine.ts",
  find: "openCpuRollout(target, network, members, size)",
  replace: `openCpuRollout(target, network, members, size).then((rollout) => {
    const slowed = (work) => async (argument) => {
      const started = performance.now(), result = await work(argument);
      for (const end = started + 1.2 * (performance.now() - started); performance.now() < end;);
      return result;
    };
    const start = slowed((states) => rollout.start(states)), advance = slowed((frames) => rollout.advance(frames));
    return { start, advance, close: () => rollout.close() };
  })`,
};

/** It slows the two reference loads that are kernels as well, as a worse compiler would. */
export const SLOWER_KERNELS: Fault = {
  name: "every native kernel takes 20% longer",
  file: "runtime/kernels/binary.ts",
  find: "return (address, length) => run(memory, address, length);",
  replace: `return (address, length) => {
    const started = performance.now();
    run(memory, address, length);
    for (const end = started + 1.2 * (performance.now() - started); performance.now() < end;);
  };`,
};

export const STENCIL_FAULTS: Fault[] = [[1, 1.05], [2, 0.99], [4, 1.01]].map(([derivative, factor]) => ({
  name: `the outer weight of derivative ${derivative} is ${factor} times the right one`,
  file: "systems/stencils/stencil.ts",
  find: "return mirrored(weights.slice(reach), derivative);",
  replace: `if (derivative === ${derivative}) weights[2 * reach] *= ${factor};
    return mirrored(weights.slice(reach), derivative);`,
}));

export const GRADIENT_FAULTS: Fault[] = [{
  name: "the residual's gradient by the old state is 10% short",
  find: "program.table([-1])",
  replace: "program.table([-0.9])",
}, {
  name: "no gradient flows back through the old state",
  find: "oldGradient === undefined",
  replace: "true",
}, {
  name: "the stencils' adjoint is 10% short",
  find: "k.sub(direct, k.mul(halfDt,",
  replace: "k.sub(direct, k.mul(k.mul(k.constant(0.9), halfDt),",
}].map((fault) => ({ ...fault, file: "surrogate/losses/residual.ts" }));

/** A small study trains for less than the usual time between checkpoints, and would never resume from one. */
export const FREQUENT_CHECKPOINTS: Fault = {
  name: "a checkpoint every 20 ms",
  file: "surrogate/training/train.ts",
  find: "checkpointSeconds = 3",
  replace: "checkpointSeconds = 0.02",
};

export function withFault(source: string, { name, file, find, replace }: Fault): string {
  const parts = source.split(find);
  if (parts.length === 2) return parts.join(replace);
  throw new Error(`Cannot plant "${name}": ${file} no longer has its line once. Update faults.ts`);
}
