import * as tf from "@tensorflow/tfjs";

/** Applies `step` again and again, and frees each state but the first once the next one is made. */
export function iterate<State extends tf.TensorContainer>(
  first: State,
  times: number,
  step: (state: State) => State,
): State {
  let state = first;
  for (let i = 0; i < times; i++) {
    const before = state;
    state = tf.tidy(() => step(before));
    if (i > 0) tf.dispose(before);
  }
  return state;
}
