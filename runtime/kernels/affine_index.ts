/** An address or a count inside a kernel: a constant plus whole multiples of its integer variables. */
export interface Index {
  constant: number;
  multiples: ReadonlyMap<number, number>;
}

export type IndexLike = Index | number;

export function indexVariable(id: number): Index {
  return { constant: 0, multiples: new Map([[id, 1]]) };
}

/** The sum of the parts, where `[index, stride]` stands for their product. */
export function at(...parts: (IndexLike | [IndexLike, number])[]): Index {
  let constant = 0;
  const multiples = new Map<number, number>();
  for (const part of parts) {
    const [index, stride] = Array.isArray(part) ? part : [part, 1];
    if (typeof index === "number") {
      constant += index * stride;
      continue;
    }
    constant += index.constant * stride;
    for (const [id, multiple] of index.multiples) {
      multiples.set(id, (multiples.get(id) ?? 0) + multiple * stride);
    }
  }
  return { constant, multiples };
}
