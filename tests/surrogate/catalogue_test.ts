import {
  buildNetwork,
  canonicalNetwork,
  networkLabels,
  NETWORKS,
  networkSlug,
  parseNetwork,
} from "../../surrogate/networks/catalogue.ts";
import { layersOf } from "../../surrogate/networks/network.ts";
import { networkFault } from "../../surrogate/networks/network_fault.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";

Deno.test("a network's text has one spelling, a file name and a label", () => {
  const text = "denseed: layers=02, width=48";
  assert.deepEqual(parseNetwork(text), { name: "denseed", sizes: { width: 48, layers: 2 } });
  assert.equal(canonicalNetwork(text), "denseed:width=48,layers=2");
  assert.equal(networkSlug(text), "denseed-width48-layers2");
  assert.equal(networkLabels(text).label, "AR-DenseED (width 48, layers 2)");
  assert.equal(canonicalNetwork("denseed"), "denseed");
  assert.deepEqual(networkLabels("denseed"), { label: "AR-DenseED", ensembleLabel: "BAR-DenseED" });
});

Deno.test("a wrong name or size is refused with what may be given", () => {
  const refusals = [
    ["dense", /none is called "dense"\. Choose from denseed/],
    ["constructor", /none is called/],
    ["denseed,width=8", /after a colon/],
    ["denseed:", /no size ""/],
    ["denseed:depth=2", /no size "depth"\. Write SIZE=N, with one of width \(channels/],
    ["denseed:toString=2", /no size "toString"/],
    ["denseed:width=8,width=8", /sets width twice/],
    ...["", "=", "=3", "=513", "=8.5", "=1e2", "=-8", "=0x10"].map((
      value,
    ) => [`denseed:width${value}`, /Give a whole number from 4 to 512/]),
  ];
  for (const [text, message] of refusals) {
    assert.throws(() => parseNetwork(text), { name: "InputError", message }, text);
  }
});

Deno.test("at the limits of its sizes, a network is refused or is one that a model file can hold", () => {
  const system = builtInSystem("burgers1d");
  assert.throws(
    () => buildNetwork(system, "unet:width=256,levels=5"),
    /million parameters.*Use smaller sizes/,
  );
  for (const [name, { sizes }] of Object.entries(NETWORKS)) {
    const limits = ["min", "max"].map((end) =>
      Object.entries(sizes).map(([size, rule]) => `${size}=${rule[end]}`)
    );
    let built = 0;
    for (const settings of [...limits.flat(), ...limits.map((all) => all.join(","))]) {
      try {
        assert.equal(networkFault(buildNetwork(system, `${name}:${settings}`)), undefined, settings);
        built++;
      } catch (error) {
        if (error.name !== "InputError") throw error;
      }
    }
    assert.ok(built > limits[0].length, name);
  }
});

Deno.test("DenseED's sizes reach its layers", () => {
  const network = buildNetwork(builtInSystem("burgers1d"), "denseed:width=32,layers=2,growth=6,history=1");
  const convolutions = layersOf(network).filter(({ op }) => op === "convolution");
  assert.equal(network.history, 1);
  assert.deepEqual(convolutions.map(({ channels }) => channels), [8, 16, 32, 6, 6, 22, 11, 1]);
});
