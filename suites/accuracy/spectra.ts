import { type FloatArray, range, sum } from "../../runtime/support/arrays.ts";
import { fourierTransform } from "../../systems/fourier.ts";
import { gridShape, gridSize, lengthYOf, rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import type { FiniteOrNull, Spectrum } from "../results/results.ts";
import { drawn, finiteOrNull } from "../statistics.ts";

/** Modes with less than this share of the truth's peak energy stay out of the spectrum error. */
const ENERGY_FLOOR = 1e-4;
/** A field is flat if no mode has more than this share of its mean's energy. */
const FLAT_ENERGY = 1e-14;
/** The last shell of the low and of the middle band. */
const BAND_EDGES = [4, 12];

type Side = "prediction" | "truth";

/** Time-averaged energy spectra of a prediction and its truth, fed one field of one frame at a time. */
export class Spectra {
  /** Of the last field added: the error's mean square in the low, middle and high band. */
  readonly bandErrors = new Float64Array(3);
  /** Of the last field added: the squared norms of the derivatives along x and y, up to a common factor. */
  readonly errorGradient = new Float64Array(2);
  readonly truthGradient = new Float64Array(2);

  readonly #system: System;
  readonly #re: Float64Array;
  readonly #im: Float64Array;
  readonly #modes: Modes;
  readonly #prediction: Float64Array;
  readonly #truth: Float64Array;
  /** Sums of |ω|²/k² over the vorticity's modes, with k in units of the first shell. */
  readonly #kinetic: Record<Side, Float64Array>;
  #added = 0;

  constructor(system: System) {
    this.#system = system;
    this.#re = new Float64Array(gridSize(system));
    this.#im = this.#re.slice();
    this.#modes = modesOf(system);
    this.#prediction = new Float64Array(1 + this.#modes.shell.reduce((a, b) => Math.max(a, b)));
    this.#truth = this.#prediction.slice();
    this.#kinetic = { prediction: this.#prediction.slice(), truth: this.#prediction.slice() };
  }

  /**
   * Adds the field that begins at `start` in arrays of whole frames. A prediction that is not `usable` would spoil
   * the truth's half of the shared transform, so it is left out.
   */
  add(prediction: FloatArray, truth: FloatArray, start: number, usable: boolean): void {
    const re = this.#re;
    const im = this.#im;
    const size = re.length;
    const { fields, vorticity } = this.#system;
    const kinetic = fields[start / size % fields.length] === vorticity ? this.#kinetic : undefined;
    if (usable) re.set(prediction.subarray(start, start + size));
    else {
      re.fill(0);
      this.#prediction.fill(NaN);
      this.#kinetic.prediction.fill(NaN);
    }
    im.set(truth.subarray(start, start + size));
    fourierTransform(re, im, gridShape(this.#system));

    const { index, mirror, shell, band, weight, kx2, ky2 } = this.#modes;
    const predicted = this.#prediction;
    const real = this.#truth;
    const bands = this.bandErrors.fill(0);
    let errorX = 0;
    let errorY = 0;
    let truthX = 0;
    let truthY = 0;
    for (let m = 0; m < index.length; m++) {
      // Two real signals in one complex transform: each is recovered from a mode and its mirror image.
      const a = re[index[m]];
      const b = im[index[m]];
      const c = re[mirror[m]];
      const d = im[mirror[m]];
      const pr = a + c;
      const pi = b - d;
      const tr = b + d;
      const ti = c - a;
      const share = weight[m] / 4;
      const energy = share * (tr * tr + ti * ti);
      const error = share * ((pr - tr) ** 2 + (pi - ti) ** 2);
      const predictedEnergy = share * (pr * pr + pi * pi);
      predicted[shell[m]] += predictedEnergy;
      real[shell[m]] += energy;
      bands[band[m]] += error / (size * size);
      errorX += kx2[m] * error;
      errorY += ky2[m] * error;
      truthX += kx2[m] * energy;
      truthY += ky2[m] * energy;
      if (kinetic && shell[m] > 0) {
        kinetic.prediction[shell[m]] += predictedEnergy / (kx2[m] + ky2[m]);
        kinetic.truth[shell[m]] += energy / (kx2[m] + ky2[m]);
      }
    }
    this.errorGradient[0] = errorX;
    this.errorGradient[1] = errorY;
    this.truthGradient[0] = truthX;
    this.truthGradient[1] = truthY;
    this.#added++;
  }

  /** From mode 0 to the last whole shell. In 1D it is the density of one mode; in 2D the sum over a shell. */
  density(side: Side): number[] {
    const { points, dims } = this.#system;
    const sums = side === "truth" ? this.#truth : this.#prediction;
    return range(lastWholeShell(this.#system) + 1).map((k) => {
      const paired = dims === 1 && k > 0 && 2 * k < points;
      return sums[k] / (this.#added * this.#re.length * (paired ? 2 : 1));
    });
  }

  finish(): { spectrumError: FiniteOrNull; spectrum: Spectrum } {
    const prediction = this.density("prediction");
    const truth = this.density("truth");
    return {
      spectrumError: spectrumError(prediction, truth),
      spectrum: {
        wavenumber: truth.map((_, k) => drawn(k * firstWavenumber(this.#system))!),
        truth: truth.map(drawn),
        prediction: prediction.map(drawn),
        ...this.#system.vorticity &&
          { kinetic: { truth: this.#kineticEnergy("truth"), prediction: this.#kineticEnergy("prediction") } },
      },
    };
  }

  /** E(k) = ½ Σ |ω|²/k² over a shell, where ω is a Fourier coefficient of the vorticity. */
  #kineticEnergy(side: Side): FiniteOrNull[] {
    const frames = this.#added / this.#system.fields.length;
    const scale = 0.5 / (frames * this.#re.length ** 2 * firstWavenumber(this.#system) ** 2);
    return range(lastWholeShell(this.#system) + 1).map((k) => drawn(scale * this.#kinetic[side][k]));
  }
}

/** A flat truth has no spectrum but rounding errors, and only a flat prediction has the same. */
function spectrumError(prediction: number[], truth: number[]): FiniteOrNull {
  const peakOf = (density: number[]) => Math.max(...density.slice(1));
  const isFlat = (density: number[]) => peakOf(density) <= FLAT_ENERGY * density[0];
  if (isFlat(truth)) return isFlat(prediction) ? 0 : null;
  // What a blank prediction seems to have is rounding, from the transform that it shares with the truth.
  if (peakOf(prediction) <= FLAT_ENERGY ** 2 * peakOf(truth)) return null;
  const least = ENERGY_FLOOR * peakOf(truth);
  const kept = range(truth.length).filter((k) => k > 0 && truth[k] >= least);
  return finiteOrNull(sum(kept.map((k) => Math.abs(Math.log10(prediction[k] / truth[k])))) / kept.length);
}

/** Shells are as far apart as the waves along the longer side. */
function longerSide(system: System): number {
  return Math.max(system.length, lengthYOf(system));
}

function firstWavenumber(system: System): number {
  return 2 * Math.PI / longerSide(system);
}

/** The wavenumber of mode 1 along each axis, in units of the first shell. */
function modeSpacing(system: System): { x: number; y: number } {
  return { x: longerSide(system) / system.length, y: longerSide(system) / lengthYOf(system) };
}

/** Beyond this shell, the grid lacks the waves in some directions. */
function lastWholeShell(system: System): number {
  const { x, y } = modeSpacing(system);
  const alongY = system.dims === 2 ? y * (rowsOf(system) >> 1) : Infinity;
  return Math.round(Math.min(x * (system.points >> 1), alongY));
}

/** One of each pair of mirrored modes, whose `weight` counts both. Wavenumbers are in units of the first shell. */
type Modes =
  & Record<"index" | "mirror" | "shell" | "band" | "weight", Int32Array>
  & Record<"kx2" | "ky2", Float64Array>;

function modesOf(system: System): Modes {
  const { points } = system;
  const rows = rowsOf(system);
  const spacing = modeSpacing(system);
  const modes = range(rows * points).map((index) => {
    const x = index % points;
    const y = Math.floor(index / points);
    const kx2 = (spacing.x * Math.min(x, points - x)) ** 2;
    const ky2 = (spacing.y * Math.min(y, rows - y)) ** 2;
    const mirror = (rows - y) % rows * points + (points - x) % points;
    const shell = Math.round(Math.sqrt(kx2 + ky2));
    const band = BAND_EDGES.filter((edge) => shell > edge).length;
    return { index, mirror, shell, band, weight: index === mirror ? 1 : 2, kx2, ky2 };
  }).filter(({ index, mirror }) => index <= mirror);
  const whole = (key: keyof Modes) => Int32Array.from(modes, (mode) => mode[key]);
  return {
    index: whole("index"),
    mirror: whole("mirror"),
    shell: whole("shell"),
    band: whole("band"),
    weight: whole("weight"),
    kx2: Float64Array.from(modes, ({ kx2 }) => kx2),
    ky2: Float64Array.from(modes, ({ ky2 }) => ky2),
  };
}
