import FFT from "fft.js";
import { type FloatArray, product } from "../runtime/support/arrays.ts";

/** The forward transform of interleaved complex values, from `input` to `output`. */
type Transform = (output: Float64Array, input: Float64Array) => void;

const transforms = new Map<number, Transform>();

function transformOf(n: number): Transform {
  if (!transforms.has(n)) {
    const isPowerOfTwo = n > 1 && (n & (n - 1)) === 0;
    transforms.set(n, isPowerOfTwo ? powerOfTwo(n) : n % 3 === 0 && n > 3 ? radixThree(n) : bluestein(n));
  }
  return transforms.get(n)!;
}

function powerOfTwo(n: number): Transform {
  const fft = new FFT(n);
  return (output, input) => fft.transform(output, input);
}

/** exp(−2πi·turns(j)) for j below n, interleaved. */
function phases(n: number, turns: (j: number) => number): Float64Array {
  return Float64Array.from(
    { length: 2 * n },
    (_, i) => (i % 2 ? Math.sin : Math.cos)(-2 * Math.PI * turns(i >> 1)),
  );
}

function radixThree(n: number): Transform {
  const third = n / 3;
  const inner = transformOf(third);
  const twiddles = phases(n, (j) => j / n);
  const picked = new Float64Array(2 * third);
  const part = new Float64Array(2 * third);
  return (output, input) => {
    output.fill(0);
    for (let residue = 0; residue < 3; residue++) {
      for (let j = 0; j < third; j++) {
        picked[2 * j] = input[6 * j + 2 * residue];
        picked[2 * j + 1] = input[6 * j + 2 * residue + 1];
      }
      inner(part, picked);
      for (let k = 0, p = 0, t = 0; k < 2 * n; k += 2) {
        output[k] += part[p] * twiddles[t] - part[p + 1] * twiddles[t + 1];
        output[k + 1] += part[p] * twiddles[t + 1] + part[p + 1] * twiddles[t];
        if ((p += 2) === 2 * third) p = 0;
        if ((t += 2 * residue) >= 2 * n) t -= 2 * n;
      }
    }
  };
}

function multiply(output: Float64Array, a: Float64Array, b: Float64Array, count: number): void {
  for (let i = 0; i < 2 * count; i += 2) {
    const real = a[i] * b[i] - a[i + 1] * b[i + 1];
    output[i + 1] = a[i] * b[i + 1] + a[i + 1] * b[i];
    output[i] = real;
  }
}

/** Any length, as a convolution with a chirp at a power of two. */
function bluestein(n: number): Transform {
  const size = 2 ** Math.ceil(Math.log2(2 * n));
  const fft = new FFT(size);
  const chirp = phases(n, (j) => (j * j) % (2 * n) / (2 * n));
  const [padded, spectrum, filter] = [0, 1, 2].map(() => new Float64Array(2 * size));
  for (let j = 0; j < n; j++) {
    for (const at of [j, (size - j) % size]) padded.set([chirp[2 * j], -chirp[2 * j + 1]], 2 * at);
  }
  fft.transform(filter, padded);
  return (output, input) => {
    multiply(padded.fill(0), input, chirp, n);
    fft.transform(spectrum, padded);
    multiply(spectrum, spectrum, filter, size);
    fft.inverseTransform(padded, spectrum);
    multiply(output, padded, chirp, n);
  };
}

const lineBuffers = new Map<number, Float64Array[]>();

/** The discrete Fourier transform over every axis of `shape`, in place. The inverse is normalised. */
export function fourierTransform(re: Float64Array, im: Float64Array, shape: number[], inverse = false): void {
  const total = product(shape);
  // Swapping the real and imaginary parts turns the forward transform into the inverse.
  const first = inverse ? im : re;
  const second = inverse ? re : im;
  let stride = total;
  for (const n of shape) {
    stride /= n;
    if (!lineBuffers.has(n)) lineBuffers.set(n, [new Float64Array(2 * n), new Float64Array(2 * n)]);
    const [line, result] = lineBuffers.get(n)!;
    const transform = transformOf(n);
    const scale = inverse ? 1 / n : 1;
    for (let block = 0; block < total; block += n * stride) {
      for (let start = block; start < block + stride; start++) {
        for (let j = 0; j < n; j++) {
          line[2 * j] = first[start + j * stride];
          line[2 * j + 1] = second[start + j * stride];
        }
        transform(result, line);
        for (let j = 0; j < n; j++) {
          first[start + j * stride] = scale * result[2 * j];
          second[start + j * stride] = scale * result[2 * j + 1];
        }
      }
    }
  }
}

/** The signed modes of a grid. An even grid's highest mode counts half at each sign. */
export function modesOf(points: number): { mode: number; share: number }[] {
  const highest = Math.floor(points / 2);
  return Array.from({ length: 2 * highest + 1 }, (_, i) => ({
    mode: i - highest,
    share: 2 * Math.abs(i - highest) === points ? 0.5 : 1,
  }));
}

/** Fields moved to another grid by padding or cutting their spectra. Each shape is `[(y,) x]`. */
export function resampleGrid(values: FloatArray, fromShape: number[], toShape: number[]): Float64Array {
  if (fromShape.join() === toShape.join()) return Float64Array.from(values);
  const fromSize = product(fromShape);
  const toSize = product(toShape);
  const count = values.length / fromSize;
  const [modesX, modesY] = [-1, -2].map((axis) =>
    modesOf(fromShape.at(axis) ?? 1).filter(({ mode }) => 2 * Math.abs(mode) <= (toShape.at(axis) ?? 1))
  );
  const index = (y: number, x: number, shape: number[]): number => {
    const [rows, points] = [shape.at(-2) ?? 1, shape.at(-1)!];
    return (y + rows) % rows * points + (x + points) % points;
  };
  const result = new Float64Array(count * toSize);
  for (let i = 0; i < count; i++) {
    const re = new Float64Array(values.subarray(i * fromSize, (i + 1) * fromSize));
    const im = new Float64Array(fromSize);
    fourierTransform(re, im, fromShape);
    const toRe = result.subarray(i * toSize, (i + 1) * toSize);
    const toIm = new Float64Array(toSize);
    for (const y of modesY) {
      for (const x of modesX) {
        const from = index(y.mode, x.mode, fromShape);
        const to = index(y.mode, x.mode, toShape);
        const weight = y.share * x.share * toSize / fromSize;
        toRe[to] += weight * re[from];
        toIm[to] += weight * im[from];
      }
    }
    fourierTransform(toRe, toIm, toShape, true);
  }
  return result;
}
