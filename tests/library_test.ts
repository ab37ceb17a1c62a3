import * as library from "../mod.ts";
import { assert } from "./assert.ts";

const { bundledModel, loadSystem, predict, score, solve, testStates, train } = library;

Deno.test("mod.ts exports what has been promised, and nothing by accident", () => {
  assert.equal(
    Object.keys(library).join(" "),
    "InputError RunError bundledModel loadSystem predict readModel score solve testStates train writeModel",
  );
});

Deno.test("a mistake in a call is an InputError with its remedy", async () => {
  const ks = await loadSystem("ks"), model = await bundledModel(ks);
  const state = { shape: [1, 1, 96], data: new Float64Array(96) };
  const frames = (value) => ({ shape: [1, 2, 1, 96], data: new Float64Array(192).fill(value) });
  const mistakes = [
    [() => loadSystem("ks", { lenght: 3 }), /no parameter "lenght"/],
    [() => solve(ks, state, 0), /0 steps/],
    [() => solve(ks, state, 1, { threads: 0 }), /threads 0\. Give a whole number from 1/],
    [() => solve(ks, state, 1, { engine: "webgpu" }), /Choose from auto, native, wasm$/],
    [() => solve(ks, { ...state, data: [...state.data] }, 1), /no tensor/],
    [() => solve(ks, state, 1e12), /of memory/],
    [() => predict(ks, model, undefined, 1), /no tensor/],
    [
      () => predict(ks, model, state, 1, { samples: 3 }),
      /"samples": there is none\. Choose from engine, threads/,
    ],
    [() => testStates(ks, 1, { seed: -1 }), /seed -1/],
    [() => train(ks, { profile: "qiuck" }), /Choose from smoke, quick/],
    [() => score(ks, frames(NaN), frames(0)), /the truth: a value is not finite/],
  ];
  for (const [call, message] of mistakes) {
    await assert.rejects(Promise.try(call), { name: "InputError", message });
  }
});
