import * as tf from "@tensorflow/tfjs";

/** Named tensors that stay on the device between calls. Replacing one frees the one before. */
export class Resident {
  private readonly tensors = new Map<string, tf.Tensor>();

  get<T extends tf.Tensor = tf.Tensor>(name: string): T {
    return this.tensors.get(name) as T;
  }

  set(name: string, tensor: tf.Tensor): void {
    // A clone shares the data, and lets the same tensor be stored under several names.
    const kept = tf.keep(tf.clone(tensor));
    this.tensors.get(name)?.dispose();
    this.tensors.set(name, kept);
  }

  /** Keeps a tensor that needs no name. */
  add<T extends tf.Tensor>(tensor: T): T {
    const name = `#${this.tensors.size}`;
    this.set(name, tensor);
    return this.get(name);
  }

  /** The tensor of that name, which is made the first time that it is asked for. */
  remembered<T extends tf.Tensor>(name: string, make: () => T): T {
    if (!this.tensors.has(name)) this.set(name, make());
    return this.get(name);
  }

  /** Replaces a tensor only if `condition` holds, which the device decides by itself. */
  setIf(condition: tf.Tensor, name: string, tensor: tf.Tensor): void {
    this.set(name, tf.where(condition, tensor, this.get(name)));
  }

  entries(): [string, tf.Tensor][] {
    return [...this.tensors];
  }

  dispose(): void {
    tf.dispose([...this.tensors.values()]);
    this.tensors.clear();
  }
}
