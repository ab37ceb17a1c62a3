import { join } from "node:path";
import { loadContender } from "../../surrogate/external/load_contender.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { framesOfCases } from "../../systems/contender.ts";
import { stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { projectPath, PYTHON } from "../needs.ts";
import { readNpy } from "../read_arrays.ts";
import { roll } from "../roll.ts";
import { loadSource, python } from "./helpers.ts";

const ignore = !PYTHON;
const small = builtInSystem("ks", { points: 8 });
const STEPS = 12;

/** `script` defines `frames`, the package's own rollout of `initial` as [case, time, field, y, x] with frame 0. */
async function assertExampleEquals(folder, name, system, script, tolerance) {
  await python(
    `import os, sys, numpy as np
os.chdir(sys.argv[1])
sys.path.append(sys.argv[2])
y, x = np.meshgrid(*[np.arange(${system.points}) * 2 * np.pi / ${system.points}] * 2, indexing="ij")
initial = np.float32([[np.sin(x + 2 * y + c) + 0.5, np.cos(2 * x - y) * c] for c in (1, 2)]) / 2
${script}
np.save("own.npy", np.ascontiguousarray(frames))`,
    folder,
    projectPath("examples"),
  );
  const { data } = await readNpy(join(folder, "own.npy"));
  const layout = { cases: 2, state: stateSize(system) };
  const request = { name, path: projectPath(`examples/${name}`), python: PYTHON, workingFolder: folder };
  await using model = await loadContender(request, system);
  const ours = (await roll(model.contender, system, framesOfCases(data, layout, 0, 1), STEPS)).flat();
  assertAtMost(
    maxDifference(ours.flatMap((frame) => [...frame]), framesOfCases(data, layout, 1, STEPS)),
    tolerance,
  );
  return model.facts;
}

Deno.test(
  "the FNO example equals the rollout of neuraloperator's own trainer",
  { ignore },
  () =>
    inFolder(async (folder) => {
      const script = `import torch
from neuralop import Trainer
from neuraloperator_fno import network
model = network(2, 2).eval()
torch.save({name: value for name, value in model.state_dict().items() if torch.is_tensor(value)}, "fno.pt")
states = [torch.from_numpy(initial)]
class FeedBack:
    def preprocess(self, sample, step):
        return {"x": states[-1], "y": states[0]}
    def postprocess(self, out, sample, step):
        states.append(out)
        return out, sample
trainer = Trainer(model=model, n_epochs=0, data_processor=FeedBack())
trainer.n_samples = 0
with torch.no_grad():
    trainer.eval_one_batch_autoreg({}, {}, max_steps=${STEPS})
frames = torch.stack(states, 1).numpy()`;
      const system = builtInSystem("burgers2d", { points: 16 });
      const facts = await assertExampleEquals(folder, "neuraloperator_fno.py", system, script, 1e-6);
      assert.equal(facts.framework, "PyTorch");
      assert.match(facts.inferred.join(), /evaluation mode.*framework=torch/);
    }),
);

Deno.test("the exponax example equals exponax's own rollout", { ignore }, () =>
  inFolder(async (folder) => {
    const script = `import exponax as ex, jax
stepper = ex.stepper.Burgers(2, 1.0, 16, 0.01 / 4, diffusivity=0.02, order=4)
rollout = jax.vmap(ex.rollout(stepper, 4 * ${STEPS}, include_init=True))
frames = rollout(initial.swapaxes(-1, -2))[:, ::4].swapaxes(-1, -2)`;
    const system = builtInSystem("burgers2d", { points: 16, length: 1, dt: 0.01, nu: 0.02 });
    const facts = await assertExampleEquals(folder, "exponax_stepper.py", system, script, 1e-5);
    assert.equal(facts.framework, "JAX");
    assert.match(facts.version, /^\d+\.\d+/);
  }));

Deno.test(
  "a model's own clock covers all its steps, and leaves out its first calls",
  { ignore },
  () =>
    inFolder(async (folder) => {
      // The model sets the clock itself, so the times are exact however busy the machine is.
      const source = `import time
now, seen = [0.0], set()
time.perf_counter = lambda: now[0]
def step(window):
    now[0] += 1 if len(window) in seen else 1000
    seen.add(len(window))
    return window
load = lambda system: step`;
      await using model = await loadSource(folder, "compiles.py", source, small);
      const rollout = await model.contender.open({ cases: 5, frames: 3 });
      assert.deepEqual(await rollout.timeItself(new Float64Array(5 * 8), 7, 2), {
        starting: 0,
        advancing: 14,
      });
    }),
);

Deno.test(
  "a Python model's fingerprint follows the weights and the modules that it reads",
  { ignore },
  () =>
    inFolder(async (folder) => {
      const source = `import os, numpy as np, layers
def load(system):
    factor = np.loadtxt(os.path.join(os.path.dirname(__file__), "weights.txt"))
    return lambda window: factor * window`;
      const fingerprints = [];
      for (const [weights, layers] of [["1", ""], ["1", ""], ["2", ""], ["2", "depth = 3"]]) {
        await Deno.writeTextFile(join(folder, "weights.txt"), weights);
        await Deno.writeTextFile(join(folder, "layers.py"), layers);
        await using model = await loadSource(folder, "model.py", source, small);
        fingerprints.push(model.facts.fingerprint);
      }
      assert.deepEqual(fingerprints.map((fingerprint) => fingerprints.indexOf(fingerprint)), [0, 0, 2, 3]);
    }),
);

Deno.test("a Python model is told the system's own parameters", { ignore }, () =>
  inFolder(async (folder) => {
    const source = `load = lambda system: lambda w: 0 * w + system["constants"]["f"] * system["pointsY"]`;
    const system = builtInSystem("gray-scott", { points: 8, f: 0.25 });
    await using model = await loadSource(folder, "model.py", source, system);
    assert.equal((await roll(model.contender, system, new Float64Array(stateSize(system)), 1))[0][0][0], 2);
  }));

Deno.test("a faulty Python model is refused when it is loaded", { ignore }, () =>
  inFolder(async (folder) => {
    const faults = [
      ["def load(", /loading it failed with "SyntaxError/],
      ["import not_installed", /No module named 'not_installed'.*another Python with --python/],
      ["step = abs", /has no function load/],
      ["load = lambda system: None", /gives no function/],
      ["load = lambda system: {'step': abs, 'histroy': 2}", /nearest is history/],
      ["load = lambda system: lambda w: (w, w)", /gave tuple\. Return one array/],
      ["load = lambda system: lambda w: 1j * w", /gave complex128 values/],
      ["load = lambda system: lambda w: w[..., :4]", /gave \[3, 1, 1, 4\]\. Return \[3, 1, 8\]/],
      [
        "load = lambda system: lambda w: w[:, 5]",
        /IndexError.*given float64 \[3, 1, 1, 8\] as case,time,field,x/,
      ],
    ];
    for (const [source, message] of faults) {
      await assert.rejects(loadSource(folder, "m.py", source, small), message);
    }
  }));
