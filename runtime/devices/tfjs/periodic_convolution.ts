import * as tf from "@tensorflow/tfjs";
import { range } from "../../support/arrays.ts";
import type { Field } from "./layout.ts";
import type { Resident } from "./resident.ts";

/** Circular cross-correlation. Its index tables stay on the device. */
export class PeriodicConvolution {
  constructor(private readonly tables: Resident) {}

  /** `filter` is `[ky, kx, in, out]`, with odd sides. `upsample` first repeats each point along both axes. */
  apply(x: Field, filter: tf.Tensor4D, { stride = 1, upsample = false } = {}): Field {
    const wrapped = [1, 2].reduce((y, axis) => {
      const reach = (filter.shape[axis - 1] - 1) / 2;
      // A 1D field is a single row, and stays one.
      const repeats = upsample && (axis === 2 || x.shape[1] > 1 || reach > 0) ? 2 : 1;
      return reach === 0 && repeats === 1 ? y : this.wrap(y, axis, reach, repeats);
    }, x);
    return tf.conv2d(wrapped, filter, stride, "valid");
  }

  /** The library's own gradient of a gather adds atomically, in any order. This one gives the same bits each time. */
  private wrap(x: Field, axis: number, reach: number, repeats: number): Field {
    const points = x.shape[axis];
    const period = points * repeats;
    const length = period + 2 * reach;
    const source = (i: number) => Math.floor((i - reach + period * reach) % period / repeats);
    const key = `${points},${reach},${repeats}`;

    const gradFunc = (dy: Field): Field => {
      const padded = tf.pad(dy, range(4).map((i) => [0, i === axis ? 1 : 0]));
      // Points with fewer copies than others read the zero that was just added.
      const copies = range(repeats * Math.ceil(length / period)).map((copy) =>
        this.table(`${key},${copy}`, points, (point) => {
          const first = (point * repeats + copy % repeats + reach) % period;
          return Math.min(length, first + Math.floor(copy / repeats) * period);
        })
      );
      return tf.addN(copies.map((table) => tf.gather(padded, table, axis)));
    };
    return tf.customGrad((input) => ({
      value: tf.gather(input as Field, this.table(key, length, source), axis),
      gradFunc,
    }))(x);
  }

  private table(key: string, length: number, entry: (i: number) => number): tf.Tensor {
    return this.tables.remembered(key, () => tf.tensor1d(range(length).map(entry), "int32"));
  }
}
