import { FeatureflowError } from '../../base/errors.js';
import { type FeatureRow, slotAt } from '../forest/feature-row.js';
import { TreeShap } from './contributions.js';
import { type Ensemble, type Split, splitsOf } from './ensemble.js';
import { FlatTree, LANES } from './flat-tree.js';

interface Scores {
  /** `classCount` for each row. Both are empty for regression. */
  readonly raw: Float64Array<ArrayBuffer>;
  readonly probabilities: Float64Array<ArrayBuffer>;
  /** One for each row. Of equally likely classes, the lowest. */
  readonly predictions: Float64Array<ArrayBuffer>;
  /** If they are wanted: for each row, one for each of `usedSlots`, and then the mean score. */
  readonly contributions: Float64Array<ArrayBuffer>;
}

/** A place's values once more, for splits that do not send just NaN to the right. */
interface Copy {
  readonly from: number;
  readonly to: number;
  readonly zeroIsMissing: boolean;
  /** What stands for a missing value. */
  readonly missing: number;
}

const UNUSED = -1;
/** A block of rows should stay in the cache while all the trees go over it. */
const CELLS_PER_BLOCK = 32_768;
const FEWEST_BLOCK_ROWS = 16;
/** LightGBM takes what is this close to zero for zero. */
const ZERO = Math.fround(1e-35);

/** Applies boosted trees. Batches and single rows both come here, so they cannot disagree. */
export class BoostedScorer {
  /** 0 for regression. */
  readonly classCount: number;
  /** Ascending: those that some tree splits on. */
  readonly usedSlots: readonly number[];
  /** For each slot, its place among those. */
  private readonly placeOf: Int32Array;
  /** By place, for categories that are numbers: the code of each. */
  private readonly codesOf: (ReadonlyMap<unknown, number> | undefined)[];
  private readonly blockRows: number;
  /** The values of one place stand together, and then come those of `copies`. */
  private readonly block: Float64Array;
  private readonly copies: readonly Copy[];
  private readonly sums: Float64Array[];
  private readonly trees: readonly { readonly tree: FlatTree; readonly output: number }[];
  private readonly shap?: TreeShap;

  /** `column` is what messages call the features. */
  constructor(
    private readonly ensemble: Ensemble,
    readonly column: string,
    withContributions: boolean,
  ) {
    const { task, baseScores, slotCount, categories } = ensemble;
    this.classCount = task === 'regression' ? 0 : Math.max(2, baseScores.length);
    this.usedSlots = [...new Set(Array.from(splitsOf(ensemble), ({ slot }) => slot))].sort((a, b) => a - b);
    this.placeOf = new Int32Array(slotCount).fill(UNUSED);
    this.usedSlots.forEach((slot, place) => (this.placeOf[slot] = place));
    this.codesOf = this.usedSlots.map((slot) => {
      const values = categories.get(slot);
      return typeof values?.[0] === 'number' ? new Map(values.map((value, code) => [value, code])) : undefined;
    });
    const rows = Math.max(
      FEWEST_BLOCK_ROWS,
      LANES * Math.floor(CELLS_PER_BLOCK / LANES / Math.max(32, this.usedSlots.length)),
    );
    this.blockRows = rows;
    this.sums = baseScores.map(() => new Float64Array(rows));
    const copies = new Map<string, Copy>();
    const offsetOf = ({ slot, subset, missingGoesLeft, zeroIsMissing }: Split): number => {
      const from = (this.placeOf[slot] ?? 0) * rows;
      if (subset || !(missingGoesLeft || zeroIsMissing)) return from;
      const key = [slot, missingGoesLeft, zeroIsMissing].join();
      const to = copies.get(key)?.to ?? (this.usedSlots.length + copies.size) * rows;
      copies.set(key, { from, to, zeroIsMissing, missing: missingGoesLeft ? -Infinity : NaN });
      return to;
    };
    this.trees = ensemble.trees.map(({ root, output }) => ({ tree: new FlatTree(root, offsetOf), output }));
    this.copies = [...copies.values()];
    this.block = new Float64Array(rows * Math.max(1, this.usedSlots.length + copies.size));
    if (withContributions) this.shap = new TreeShap(ensemble, this.placeOf);
  }

  newScores(rowCount: number): Scores {
    return {
      raw: new Float64Array(rowCount * this.classCount),
      probabilities: new Float64Array(rowCount * this.classCount),
      predictions: new Float64Array(rowCount),
      contributions: new Float64Array(this.shap ? rowCount * (this.usedSlots.length + 1) : 0),
    };
  }

  /** Scores as many rows as `scores` has room for. An undefined row has every slot missing. */
  score(rowAt: (index: number) => FeatureRow | undefined, scores: Scores): void {
    const { blockRows, sums, ensemble } = this;
    for (let first = 0; first < scores.predictions.length; first += blockRows) {
      const rows = Math.min(blockRows, scores.predictions.length - first);
      for (let nth = 0; nth < rows; nth++) this.load(rowAt(first + nth), nth);
      for (const copy of this.copies) this.copy(copy, rows);
      sums.forEach((sum, output) => sum.fill(ensemble.baseScores[output] ?? 0, 0, rows));
      for (const { tree, output } of this.trees) {
        const sum = sums[output] ?? new Float64Array();
        tree.addLeaves(this.block, rows, sum);
        if (ensemble.isFloat32) for (let nth = 0; nth < rows; nth++) sum[nth] = Math.fround(sum[nth] ?? 0);
      }
      for (let nth = 0; nth < rows; nth++) this.conclude(nth, first + nth, scores);
    }
  }

  private load(row: FeatureRow | undefined, nth: number): void {
    const { block, blockRows, placeOf, codesOf } = this;
    const { isFloat32 } = this.ensemble;
    if (row && row.size !== placeOf.length) throw this.wrongSize(row.size);
    if (!row || row.indices) {
      for (let place = 0; place < codesOf.length; place++)
        block[place * blockRows + nth] = row ? (codesOf[place] ? (codesOf[place]?.get(0) ?? NaN) : 0) : NaN;
    }
    for (let stored = 0; row && stored < row.count; stored++) {
      const place = placeOf[slotAt(row, stored)] ?? UNUSED;
      if (place === UNUSED) continue;
      const [value, codes] = [row.values[row.valuesStart + stored] ?? NaN, codesOf[place]];
      if (codes) block[place * blockRows + nth] = codes.get(value) ?? NaN;
      else block[place * blockRows + nth] = isFloat32 ? Math.fround(value) : Math.abs(value) <= ZERO ? 0 : value;
    }
  }

  private copy({ from, to, zeroIsMissing, missing }: Copy, rows: number): void {
    const { block } = this;
    for (let nth = 0; nth < rows; nth++) {
      const value = block[from + nth] ?? NaN;
      block[to + nth] = Number.isNaN(value) || (zeroIsMissing && value === 0) ? missing : value;
    }
  }

  private conclude(nth: number, row: number, { raw, probabilities, predictions, contributions }: Scores): void {
    const { task, link, divisor } = this.ensemble;
    const { classCount, sums } = this;
    const start = row * classCount;
    const first = sums[0]?.[nth] ?? NaN;
    let best = 0;
    if (task === 'binary') {
      const share = link?.(first / divisor) ?? NaN;
      raw[start] = -first;
      raw[start + 1] = first;
      probabilities[start] = 1 - share;
      probabilities[start + 1] = share;
      best = +(share > 0.5);
    } else if (task === 'multiclass') {
      const own = sums.map((sum) => sum[nth] ?? NaN);
      const highest = Math.max(...own);
      const shares = own.map((it) => (link ? link(it / divisor) : Math.exp((it - highest) / divisor)));
      const total = link ? 1 : shares.reduce((sum, it) => sum + it);
      raw.set(own, start);
      shares.forEach((it, label) => (probabilities[start + label] = it / total));
      best = own.indexOf(highest);
    }
    predictions[row] = task === 'regression' ? (link?.(first / divisor) ?? NaN) : best;
    if (!this.shap) return;
    const width = this.usedSlots.length + 1;
    const valueAt = (place: number): number => this.block[place * this.blockRows + nth] ?? NaN;
    this.shap.explain(
      valueAt,
      task === 'multiclass' ? best : 0,
      contributions.subarray(row * width, (row + 1) * width),
    );
  }

  private wrongSize(size: number): FeatureflowError {
    return new FeatureflowError({
      code: 'TYPE_MISMATCH',
      cause: `"${this.column}" has a vector of size ${size}, and the model was trained on size ${this.placeOf.length}.`,
      remedy: 'Build it as it was built for training, with the same fitted encoders.',
    });
  }
}
