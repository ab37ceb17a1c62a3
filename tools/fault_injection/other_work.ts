/** Walks 32 MB, in bursts and rests of up to two seconds, mostly bursts. It ends when its standard input does. */
const NEIGHBOUR = `
Deno.stdin.read(new Uint8Array(1)).then(() => Deno.exit());
const values = new Float64Array(2 ** 22);
while (true) {
  for (const end = performance.now() + 2000 * Math.random(); performance.now() < end;) {
    for (let i = 0; i < values.length; i += 8) values[i] += 1;
  }
  await new Promise((resolve) => setTimeout(resolve, 2000 * Math.random() ** 4));
}`;

/** Programs that compete for the cores and their caches, until the result is disposed of or this process ends. */
export function startOtherWork(programs: number): AsyncDisposable {
  const command = new Deno.Command(Deno.execPath(), {
    args: ["eval", "--no-config", NEIGHBOUR],
    stdin: "piped",
  });
  const children = Array.from({ length: programs }, () => command.spawn());
  return {
    async [Symbol.asyncDispose]() {
      for (const child of children) child.kill();
      await Promise.all(children.map(({ status }) => status));
    },
  };
}
