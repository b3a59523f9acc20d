import { FeatureflowError } from '../../base/errors.js';

/** Boosted trees, whichever library has trained them. */
export interface Ensemble extends Objective {
  readonly slotCount: number;
  /** Undefined if the file has none. */
  readonly featureNames?: readonly string[];
  /** By slot, for a feature whose values are looked up: the value of each code. Any other value is missing. */
  readonly categories: ReadonlyMap<number, readonly Category[]>;
  /** Where each raw score starts. There is one for each class of a multiclass model, and else one. */
  readonly baseScores: readonly number[];
  /** `output` is the raw score that a tree adds to. */
  readonly trees: readonly { readonly root: TreeNode; readonly output: number }[];
  /** What the raw scores are divided by before the link. */
  readonly divisor: number;
  /** XGBoost rounds features and sums to 32 bits. */
  readonly isFloat32: boolean;
  readonly warnings: readonly string[];
}

export type Category = string | number;

export interface Objective {
  readonly task: 'binary' | 'multiclass' | 'regression';
  /** From a raw score to a prediction or a probability. Undefined for softmax. */
  readonly link: ((raw: number) => number) | undefined;
}

export type TreeNode = Leaf | Split;

interface Leaf {
  readonly kind: 'leaf';
  readonly value: number;
  /** The weight of the training rows that came here. */
  readonly cover: number;
}

export interface Split {
  readonly kind: 'split';
  readonly slot: number;
  /** A value up to this goes left. */
  readonly threshold: number;
  /** In place of that: a bit for each code that goes left. */
  readonly subset: Uint32Array | undefined;
  readonly missingGoesLeft: boolean;
  readonly zeroIsMissing: boolean;
  readonly gain: number;
  readonly cover: number;
  readonly left: TreeNode;
  readonly right: TreeNode;
}

/** Trees are walked by recursion. */
const DEEPEST_TREE = 500;

export const identity = (raw: number): number => raw;
export const sigmoid = (raw: number): number => 1 / (1 + Math.exp(-raw));

export function goesLeft({ threshold, subset, missingGoesLeft, zeroIsMissing }: Split, value: number): boolean {
  if (Number.isNaN(value) || (zeroIsMissing && value === 0)) return missingGoesLeft;
  if (!subset) return value <= threshold;
  return value > -1 && value < subset.length * 32 && (((subset[value >> 5] ?? 0) >>> (value & 31)) & 1) === 1;
}

export function* splitsOf({ trees }: Pick<Ensemble, 'trees'>): Generator<Split> {
  const waiting = trees.map(({ root }) => root);
  for (let node; (node = waiting.pop());) {
    if (node.kind === 'leaf') continue;
    yield node;
    waiting.push(node.left, node.right);
  }
}

/** For each slot that some tree splits on, its share of the gain. */
export function importancesOf(ensemble: Ensemble): Map<number, number> {
  const gains = new Map<number, number>();
  for (const { slot, gain } of splitsOf(ensemble)) gains.set(slot, (gains.get(slot) ?? 0) + gain);
  const total = [...gains.values()].reduce((sum, gain) => sum + gain, 0);
  return new Map([...gains].map(([slot, gain]) => [slot, total > 0 ? gain / total : 0]));
}

export const damagedModel = (file: string, fault: string): FeatureflowError =>
  new FeatureflowError({
    code: 'STORED_FORMAT',
    cause: `the model file ${file} is damaged: ${fault}.`,
    remedy: 'Save it again from the program that trained it, or restore it from a copy.',
  });

export const unsupportedModel = (file: string, what: string, remedy: string): FeatureflowError =>
  new FeatureflowError({
    code: 'UNSUPPORTED',
    cause: `the model file ${file} has ${what}, which is not supported.`,
    remedy,
  });

/** Gives a check for each node of one tree, which refuses circles and trees that are too deep. */
export function nodeGuard(file: string, tree: number): (index: number, depth: number) => void {
  const seen = new Set<number>();
  return (index, depth) => {
    if (seen.has(index)) throw damagedModel(file, `tree ${tree} reaches a node twice`);
    if (depth > DEEPEST_TREE) throw unsupportedModel(file, `a tree deeper than ${DEEPEST_TREE}`, 'Limit the depth.');
    seen.add(index);
  };
}
