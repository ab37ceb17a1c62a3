/** `for (var i = …; i < 96u; i++) {`. The bound may be `min(…, 96u)`, and the step may be `i += 64u`. */
const LOOP = /^for \(var \w+ = [^;]+; \w+ < (?:min\([^;]+, (\d+)u\)|(\d+)u); \w+(?:\+\+| \+= (\d+)u)\) \{$/;

/**
 * The most turns that one thread makes in all the loops of some WGSL. Mesa's software driver ends loops in silence once
 * they have made too many, so every loop must state its bound where this can read it.
 */
export function loopTurns(code: string): number {
  // For each open brace, how often the code inside it runs.
  const runs = [1];
  let turns = 0;
  for (const [token] of code.matchAll(/\b(?:for|while|loop)\b[^{]*\{|[{}]/g)) {
    const outside = runs.at(-1)!;
    if (token === "}") runs.pop();
    else if (token === "{") runs.push(outside);
    else {
      const match = LOOP.exec(token);
      if (!match) throw new RangeError(`The loop "${token}" states no bound`);
      const [, most, exact, step = 1] = match;
      const count = Math.ceil(Number(most ?? exact) / Number(step));
      // The test that ends a loop is a turn too.
      turns += outside * (count + 1);
      runs.push(outside * count);
    }
  }
  return turns;
}
