import { z } from 'zod';
import { checkLearnerColumns, column, learnerParams } from '../classifier/learner-params.js';
import { fromConfig } from '../params/config-reader.js';
import { invalid, scalarOf } from '../params/fields.js';

/** LightGBM is given all its parameters as one text, parted by spaces. */
const lightgbmValue = fromConfig((value) => {
  const items = value.kind === 'list' ? value.items : [value];
  const text = items.map((item) => scalarOf(item, 'a value, or a list of values').text).join();
  if (/^[\w.,:+[\]-]+$/.test(text)) return text;
  throw invalid(`${JSON.stringify(text)} is no value of a LightGBM parameter.`, 'Write it without spaces.');
}) as z.ZodType<string, string | number | boolean | readonly (string | number)[]>;

export const contributionsParam = z
  .boolean()
  .default(false)
  .describe("Append each feature's share of the score, as the map `contributions`.");

export const boostingParams = z
  .object({
    objective: z.enum(['binary', 'multiclass', 'regression']).default('binary').describe('What it learns.'),
    labelCol: column(
      'label',
      'A class, as a whole number from 0, or a number for `regression`. Predicting does not need it.',
    ),
    ...learnerParams,
    featureCols: learnerParams.featureCols.describe('Columns of numbers or text, in place of `featuresCol`.'),
    weightCol: z.string().min(1).optional().describe('How much each row counts in training.'),
    numTrees: z
      .int()
      .min(1)
      .max(10_000)
      .default(100)
      .describe('How many rounds. `multiclass` grows a tree for each class in each.'),
    learningRate: z.number().gt(0).default(0.1).describe('What each tree is multiplied by.'),
    numLeaves: z.int().min(2).max(131_072).default(31).describe('The most leaves of a tree.'),
    maxDepth: z.int().min(-1).max(500).optional().describe('The most splits from a root to a leaf. Default: no limit.'),
    earlyStoppingRounds: z
      .int()
      .min(1)
      .optional()
      .describe('Stop after this many rounds without a gain on rows that are held back.'),
    earlyStoppingShare: z
      .number()
      .gt(0)
      .max(0.5)
      .default(0.1)
      .describe('The share of the training rows that are held back for that.'),
    seed: z.int32().default(0).describe('The same rows and seed give the same model.'),
    lightgbm: z.record(z.string(), lightgbmValue).default({}).describe("Any other of LightGBM's parameters."),
    contributions: contributionsParam,
    rawPredictionCol: column('rawPrediction', 'For each class, the sum over the trees.'),
    probabilityCol: column('probability', 'For each class, its probability.'),
    predictionCol: column('prediction', 'The likeliest class, or the number.'),
  })
  .superRefine(checkLearnerColumns);

export type BoostingParams = z.infer<typeof boostingParams>;
