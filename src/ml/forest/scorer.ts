import { FeatureflowError } from '../../base/errors.js';
import { type FeatureRow, slotAt } from './feature-row.js';
import { BY_SUBSET, type Forest, LEAF, MISSING_GOES_LEFT, type Tree } from './forest.js';

interface Scores {
  /** `classCount` for each row: the sum of the shares in its leaves. */
  readonly raw: Float64Array<ArrayBuffer>;
  readonly probabilities: Float64Array<ArrayBuffer>;
  /** One for each row. Of equally likely classes, the lowest. */
  readonly predictions: Float64Array<ArrayBuffer>;
}

const { isNaN } = Number;

const UNUSED = -1;
/** Rows go through one tree after another in blocks, so that the tree and the block both stay in the cache. */
const CELLS_PER_BLOCK = 32_768;

/** Applies a forest. Batches and single rows both come here, so they cannot disagree. */
export class Scorer {
  /** For each slot, its place among those that some node tests. */
  private readonly placeOf: Int32Array;
  private readonly width: number;
  /** With places for slots. */
  private readonly trees: readonly Tree[];
  /** By place: each category's bit in a subset. */
  private readonly bitsOf: (ReadonlyMap<number, number> | undefined)[];
  /** What a row of zeros has in each place. */
  private readonly zeros: Float64Array;
  private readonly block: Float64Array;

  /** `column` is what messages call the features. */
  constructor(
    readonly forest: Forest,
    readonly column: string,
  ) {
    const placeOf = (this.placeOf = new Int32Array(forest.slotCount).fill(UNUSED));
    let width = 0;
    const place = (slot: number): number =>
      placeOf[slot] === UNUSED ? (placeOf[slot] = width++) : (placeOf[slot] ?? 0);
    this.trees = forest.trees.map(({ slots, links, thresholds, flags, subsets, shares }) => {
      return {
        slots: slots.map((slot) => (slot === LEAF ? LEAF : place(slot))),
        links,
        thresholds,
        flags,
        subsets,
        shares,
      };
    });
    this.width = Math.max(1, width);
    this.bitsOf = Array.from({ length: this.width }, () => undefined);
    for (const { slot, values } of forest.categories)
      this.bitsOf[place(slot)] = new Map(values.map((value, bit) => [value, bit]));
    this.zeros = Float64Array.from(this.bitsOf, (bits) => (bits ? (bits.get(0) ?? NaN) : 0));
    this.block = new Float64Array(this.width * Math.ceil(CELLS_PER_BLOCK / this.width));
  }

  newScores(rowCount: number): Scores {
    const cells = rowCount * this.forest.classCount;
    return {
      raw: new Float64Array(cells),
      probabilities: new Float64Array(cells),
      predictions: new Float64Array(rowCount),
    };
  }

  /** Scores as many rows as `scores` has room for. An undefined row has every slot missing. */
  score(rowAt: (index: number) => FeatureRow | undefined, scores: Scores): void {
    const rowCount = scores.predictions.length;
    const blockRows = this.block.length / this.width;
    scores.raw.fill(0);
    for (let first = 0; first < rowCount; first += blockRows) {
      const rows = Math.min(blockRows, rowCount - first);
      for (let nth = 0; nth < rows; nth++) this.load(rowAt(first + nth), nth * this.width);
      for (const tree of this.trees) this.addVotes(tree, rows, scores.raw, first);
    }
    for (let row = 0; row < rowCount; row++) this.conclude(row, scores);
  }

  private load(row: FeatureRow | undefined, start: number): void {
    const { block, placeOf, bitsOf } = this;
    if (!row) return void block.fill(NaN, start, start + this.width);
    if (row.size !== placeOf.length) throw this.wrongSize(row.size);
    if (row.indices) block.set(this.zeros, start);
    for (let nth = 0; nth < row.count; nth++) {
      const place = placeOf[slotAt(row, nth)] ?? UNUSED;
      if (place === UNUSED) continue;
      const value = row.values[row.valuesStart + nth] ?? NaN;
      const bits = bitsOf[place];
      block[start + place] = bits ? (bits.get(value) ?? NaN) : value;
    }
  }

  private addVotes(tree: Tree, rows: number, raw: Float64Array, firstRow: number): void {
    const { slots: places, links, thresholds, flags, subsets, shares } = tree;
    const { block, width } = this;
    const { classCount } = this.forest;
    for (let nth = 0; nth < rows; nth++) {
      let node = 0;
      for (let place = places[0] ?? LEAF; place !== LEAF; place = places[node] ?? LEAF) {
        const value = block[nth * width + place] ?? NaN;
        const threshold = thresholds[node] ?? 0;
        const flag = flags[node] ?? 0;
        let right = +(value > threshold);
        if (isNaN(value)) right = +((flag & MISSING_GOES_LEFT) === 0);
        else if (flag & BY_SUBSET) right = ~((subsets[threshold + (value >> 5)] ?? 0) >> (value & 31)) & 1;
        node = (links[node] ?? 0) + right;
      }
      const leaf = links[node] ?? 0;
      for (let label = 0, cell = (firstRow + nth) * classCount; label < classCount; label++, cell++) {
        raw[cell] = (raw[cell] ?? 0) + (shares[leaf + label] ?? 0);
      }
    }
  }

  private conclude(row: number, { raw, probabilities, predictions }: Scores): void {
    const { classCount, trees } = this.forest;
    const start = row * classCount;
    let best = start;
    for (let cell = start; cell < start + classCount; cell++) {
      probabilities[cell] = (raw[cell] ?? 0) / trees.length;
      if ((probabilities[cell] ?? 0) > (probabilities[best] ?? 0)) best = cell;
    }
    predictions[row] = best - start;
  }

  private wrongSize(size: number): FeatureflowError {
    return new FeatureflowError({
      code: 'TYPE_MISMATCH',
      cause: `"${this.column}" has a vector of size ${size}, and the forest was trained on size ${this.forest.slotCount}.`,
      remedy: 'Build it as it was built for training, with the same fitted encoders.',
    });
  }
}
