import { InputError } from "../../runtime/support/errors.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { LOG_BETA, parameterCount } from "../../surrogate/networks/network.ts";
import { networkFault } from "../../surrogate/networks/network_fault.ts";
import { BUILT_IN_SYSTEMS, builtInSystem } from "../../systems/catalogue.ts";
import { shiftAxesOf } from "../../systems/shift_symmetry.ts";
import { assert } from "../assert.ts";

Deno.test("fno has APEBench's number of parameters", () => {
  const network = buildNetwork(builtInSystem("burgers1d", { points: 160 }), "fno");
  assert.equal(parameterCount(network) - LOG_BETA.shape[0], 32_527);
});

Deno.test("a forcing breaks the symmetry only along its own axis", () => {
  assert.deepEqual(shiftAxesOf(builtInSystem("kolmogorov")), ["x"]);
  assert.deepEqual(shiftAxesOf(builtInSystem("burgers2d")), ["x", "y"]);
});

Deno.test("an mlp for one step reads only the modes that initial states have, from few points", () => {
  const system = builtInSystem("burgers1d");
  const readerFor = (testSteps) => buildNetwork({ ...system, testSteps }, "mlp:modes=20").nodes[0];
  assert.deepEqual([readerFor(1).modes, readerFor(1).stride], [5, 32]);
  assert.deepEqual([readerFor(2).modes, readerFor(2).stride], [20, undefined]);
});

Deno.test("every built-in system gets networks that a model file can hold, also on a coarser grid", () => {
  for (const name of BUILT_IN_SYSTEMS) {
    for (const text of ["mlp", "mlp:symmetries=0", "fno", "fno:grid=10", "denseed:grid=12", "unet:grid=16"]) {
      assert.equal(networkFault(buildNetwork(builtInSystem(name), text)), undefined, `${text} for ${name}`);
    }
  }
});

Deno.test("a grid or a symmetry that cannot be had is refused with its remedy", () => {
  const refuses = (system, text, message) =>
    assert.throws(
      () => buildNetwork(system, text),
      (error) => error instanceof InputError && message.test(error.message),
    );
  refuses(builtInSystem("ks"), "fno:grid=128", /finer than the frames. Give at most 96/);
  refuses(builtInSystem("burgers2d", { pointsY: 16 }), "fno:grid=18", /proportion of 64 to 16/);
  refuses(builtInSystem("allen-cahn"), "resnet:symmetries=1", /no moving frame/);
  refuses(builtInSystem("burgers1d"), "denseed:symmetries=1", /Add history=1/);
});

Deno.test("a stored graph whose kernels would leave their arrays is refused", () => {
  const network = buildNetwork(builtInSystem("burgers2d"), "mlp");
  const faultWith = (op, changes) =>
    networkFault({
      ...network,
      nodes: network.nodes.map((node) => node.op === op ? { ...node, ...changes } : node),
    });
  assert.match(faultWith("frame", { anchors: [{ axis: "x", real: 10_000, imaginary: 0 }] }), /does not fit/);
  assert.match(faultWith("frame", { anchors: [{ axis: "z", real: 0, imaginary: 0 }] }), /anchors/);
  assert.match(faultWith("fromModes", { modes: 7 }), /two numbers for each/);
  assert.match(faultWith("fromModes", { rows: 60 }), /out of proportion/);
  assert.match(faultWith("toModes", { stride: 3 }), /stride/);
  assert.match(faultWith("toModes", { modes: 33 }), /does not resolve/);
});
