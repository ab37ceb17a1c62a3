import type { FloatArray } from "../../runtime/support/arrays.ts";

/** Sums over one field of one frame, from which every score in physical space follows. */
export class FieldSums {
  prediction = 0;
  truth = 0;
  predictionSquared = 0;
  truthSquared = 0;
  product = 0;
  errorSquared = 0;
  /** These three skip NaN, which shows in the sums. */
  largestPrediction = 0;
  largestTruth = 0;
  largestError = 0;

  /** The hot loop of all scoring: one pass, with every sum in a local. */
  measure(prediction: FloatArray, truth: FloatArray, start: number, count: number): void {
    let sumP = 0;
    let sumT = 0;
    let sumPP = 0;
    let sumTT = 0;
    let sumPT = 0;
    let sumEE = 0;
    let mostPP = 0;
    let mostTT = 0;
    let mostEE = 0;
    for (let i = start, end = start + count; i < end; i++) {
      const p = prediction[i];
      const t = truth[i];
      const pp = p * p;
      const tt = t * t;
      const ee = (p - t) * (p - t);
      sumP += p;
      sumT += t;
      sumPP += pp;
      sumTT += tt;
      sumPT += p * t;
      sumEE += ee;
      if (pp > mostPP) mostPP = pp;
      if (tt > mostTT) mostTT = tt;
      if (ee > mostEE) mostEE = ee;
    }
    this.prediction = sumP;
    this.truth = sumT;
    this.predictionSquared = sumPP;
    this.truthSquared = sumTT;
    this.product = sumPT;
    this.errorSquared = sumEE;
    this.largestPrediction = Math.sqrt(mostPP);
    this.largestTruth = Math.sqrt(mostTT);
    this.largestError = Math.sqrt(mostEE);
  }
}
