import { readdirSync } from "node:fs";
import { join } from "node:path";
import { faultOfCard } from "../../runtime/devices/nvidia_card.ts";
import { assert } from "../assert.ts";
import { inFolder, refuses, runCli } from "../cli/run_cli.ts";
import { MISSING } from "./devices.ts";

Deno.test("an RTX 50 card is known by its compute capability, or else by its name", () => {
  assert.match(faultOfCard({ name: "NVIDIA GeForce RTX 5080", capability: 12 }), /RTX 5080.*INVALID_PTX/);
  assert.ok(faultOfCard({ name: "NVIDIA RTX PRO 6000 Blackwell", capability: 12 }));
  assert.ok(faultOfCard({ name: "NVIDIA GeForce RTX 5070 Ti" }));
  for (
    const card of [
      { name: "NVIDIA RTX 5000 Ada Generation" },
      { name: "NVIDIA H100", capability: 9 },
      undefined,
    ]
  ) {
    assert.equal(faultOfCard(card), undefined);
  }
});

Deno.test("the CUDA set-up stops at an RTX 50 card before it installs anything", {
  ignore: MISSING.tensorflow,
}, () =>
  inFolder(async (folder) => {
    const script = '#!/bin/sh\ncase "$1" in *name) echo "NVIDIA GeForce RTX 5090";; *) echo 12.0;; esac\n';
    await Deno.writeTextFile(join(folder, "nvidia-smi"), script, { mode: 0o755 });
    const env = {
      FAIRSTEP_CACHE: folder,
      PATH: `${folder}:${Deno.env.get("PATH")}`,
      CXX: "no-such-compiler",
    };
    await refuses(["setup-tensorflow", "--cuda"], /RTX 5090.*--engine webgpu/, { env });
    assert.match(
      (await runCli(["setup-tensorflow", "--cuda", "--any-card"], { env })).stderr,
      /Install g\+\+/,
    );
    assert.deepEqual(readdirSync(folder), ["nvidia-smi"]);
  }));
