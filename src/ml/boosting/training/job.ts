import type { Ensemble } from '../ensemble.js';

interface BoostingSettings {
  readonly objective: Ensemble['task'];
  readonly numTrees: number;
  readonly learningRate: number;
  readonly numLeaves: number;
  readonly maxDepth?: number;
  readonly seed: number;
  readonly earlyStoppingRounds?: number;
  readonly earlyStoppingShare: number;
  readonly lightgbm: Readonly<Record<string, string>>;
}

/** What the training process is sent. The rows are in files in `folder`, and it writes the model there. */
export interface TrainingJob {
  readonly library: string;
  readonly folder: string;
  readonly settings: BoostingSettings;
  readonly threads: number;
  readonly classCount: number;
  readonly slotCount: number;
  readonly categorySlots: readonly number[];
  /** Default: LightGBM's own, which count the slots. */
  readonly featureNames?: readonly string[];
  readonly isWeighted: boolean;
}

export const MODEL_FILE = 'model.txt';
