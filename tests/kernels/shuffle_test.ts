import { at } from "../../runtime/kernels/affine_index.ts";
import { Program } from "../../runtime/kernels/program.ts";
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { assert } from "../assert.ts";
import { CPU_TARGETS } from "../cpu_targets.ts";

for (const { target, ignore } of CPU_TARGETS) {
  Deno.test(`${target.engine}: every shuffle picks the lanes that it names`, { ignore }, async () => {
    for (const bytes of [4, 8]) {
      const program = new Program(target, bytes);
      const { lanes } = program.format;
      const random = new Random(0, "shuffles");
      // Compilers look for cheap special cases, so the shuffles that nearly are one are the ones at risk.
      const shuffles = range(400).map((i) => {
        const inputs = i % 4 ? 1 : 2;
        const picks = range(lanes).map((lane) => lane ^ i % 3);
        for (const _ of range(1 + i % 5)) picks[random.below(lanes)] = random.below(inputs * lanes);
        return picks;
      });
      const source = program.table(range(2 * lanes));
      const results = program.allocate(shuffles.length * lanes);
      const kernel = program.kernel({ source: "address", results: "address" }, (k, { source, results }) => {
        const [a, b] = [k.load(source), k.load(at(source, lanes))];
        shuffles.forEach((picks, i) =>
          k.store(at(results, i * lanes), k.shuffle(a, b, (lane) => picks[lane]))
        );
      });
      const executable = await program.start(1);
      executable.run([[kernel({ source, results })]]);
      shuffles.forEach((picks, i) =>
        assert.deepEqual([...executable.view(results + i * lanes, lanes)], picks)
      );
      executable.close();
    }
  });
}
