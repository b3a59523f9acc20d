import { quoteName, quoteText } from '../../base/text/quote.js';
import type { Session } from '../../engine/session.js';
import type { Ensemble } from '../../ml/boosting/ensemble.js';
import { BoostedScorer } from '../../ml/boosting/scorer.js';
import { namesOf } from '../../plan/columns.js';
import type { Column } from '../../plan/data-type.js';
import { parseType } from '../../plan/parse-type.js';
import { rowCopier } from '../../plan/value.js';
import type { Features } from '../classifier/features.js';
import { requireNew } from '../column-mapping.js';
import type { StepContext } from '../operator.js';
import type { ComputeContext, State, Transform } from '../transform.js';
import { dense, denseSql } from '../values/vector.js';
import { codedRow, codedSql, requireSameKinds } from './text-features.js';

interface ScoringParams {
  readonly objective: Ensemble['task'];
  readonly rawPredictionCol: string;
  readonly probabilityCol: string;
  readonly predictionCol: string;
  readonly contributions: boolean;
}

const SCORES = '__featureflow_scores';
const CONTRIBUTIONS = 'contributions';
/** The key of the score that a row has before any feature is known. */
const BIAS = '(bias)';

/** Gives a function from an expression for each feature column to a struct, as `defineScoreFunction` describes it. */
export async function scoreSql(
  session: Session,
  features: Features,
  ensemble: Ensemble,
  scorer = new BoostedScorer(ensemble, features.name, false),
): Promise<(args?: readonly string[]) => string> {
  requireSameKinds(features, ensemble.categories);
  const vectorSql = await codedSql(session, features, ensemble.categories);
  const score = await (await import('../../ml/boosting/score-function.js')).defineScoreFunction(session, scorer);
  return (args = namesOf(features.columns).map(quoteName)) => `${score}(${vectorSql(args)})`;
}

/** Appends the scores of boosted trees, whether a step has trained them or they come from a file. */
export function boostedScoring<Values>(
  params: ScoringParams,
  input: readonly Column[],
  features: Features,
  { placeOf }: StepContext,
  ensembleOf: (state: State<Values>, context: ComputeContext) => Promise<Ensemble>,
): Transform<Values> {
  const { rawPredictionCol, probabilityCol, predictionCol, contributions } = params;
  const hasClasses = params.objective !== 'regression';
  const all = [
    [hasClasses, 'rawPredictionCol', rawPredictionCol, 'vector'],
    [hasClasses, 'probabilityCol', probabilityCol, 'vector'],
    [true, 'predictionCol', predictionCol, 'double'],
    [contributions, 'contributions', CONTRIBUTIONS, 'map<string,double>'],
  ] as const;
  const added = all.flatMap(([isAdded, key, name, type]): Column[] => {
    if (isAdded) requireNew(input, name, placeOf(key));
    return isAdded ? [{ name, type: type === 'vector' ? { kind: type } : parseType(type) }] : [];
  });

  /** In the scorer's order, and then the columns that no tree reads, which contribute 0. */
  const keysOf = ({ usedSlots }: BoostedScorer, { featureNames }: Ensemble): { keys: string[]; idle: number } => {
    const columns = features.areColumns ? namesOf(features.columns) : undefined;
    const used = usedSlots.map((slot) => (columns ?? featureNames)?.[slot] ?? `${features.name}[${slot}]`);
    const idle = columns?.filter((_, slot) => !usedSlots.includes(slot)) ?? [];
    return { keys: [...used, BIAS, ...idle], idle: idle.length };
  };

  return {
    columns: [...input, ...added],
    written: namesOf(added),
    reads: namesOf(features.columns),
    isLearner: true,

    async apply(table, state, context) {
      const ensemble = await ensembleOf(state, context);
      const scorer = new BoostedScorer(ensemble, features.name, contributions);
      const score = await scoreSql(context.session, features, ensemble, scorer);
      const { keys, idle } = keysOf(scorer, ensemble);
      const values = [
        ...(hasClasses ? [denseSql(`${SCORES}.raw`), denseSql(`${SCORES}.probabilities`)] : []),
        `${SCORES}.prediction`,
        `map([${keys.map(quoteText).join(', ')}], list_resize(${SCORES}.contributions, ${keys.length}${idle > 0 ? ', 0' : ''}))`,
      ];
      const items = added.map(({ name }, index) => `${values[index] ?? ''} AS ${quoteName(name)}`);
      return {
        sql: `SELECT * EXCLUDE (${SCORES}), ${items.join(', ')} FROM (SELECT *, ${score()} AS ${SCORES} FROM (${table.sql}))`,
        // Scoring is no more worth doing twice than a join is.
        hasJoins: true,
        warnings: scorer.usedSlots.length > 0 ? [] : ['no tree found a split, so every row gets the same prediction.'],
      };
    },

    async rowFunction(state, context) {
      const ensemble = await ensembleOf(state, context);
      requireSameKinds(features, ensemble.categories);
      const scorer = new BoostedScorer(ensemble, features.name, contributions);
      const [scores, rowOf, { keys }] = [
        scorer.newScores(1),
        codedRow(features, ensemble.categories),
        keysOf(scorer, ensemble),
      ];
      const copy = rowCopier(namesOf([...input, ...added]), namesOf(added));
      return (row) => {
        scorer.score(() => rowOf(row), scores);
        const result = copy(row);
        if (hasClasses) {
          result[rawPredictionCol] = dense(Array.from(scores.raw));
          result[probabilityCol] = dense(Array.from(scores.probabilities));
        }
        result[predictionCol] = scores.predictions[0] ?? null;
        if (contributions)
          result[CONTRIBUTIONS] = Object.fromEntries(keys.map((key, at) => [key, scores.contributions[at] ?? 0]));
        return result;
      };
    },

    async scalarSql(state, context) {
      const score = await scoreSql(context.session, features, await ensembleOf(state, context));
      const field = (args: readonly string[], name: string): string => `struct_extract(${score(args)}, '${name}')`;
      return {
        inputs: features.columns,
        type: { kind: hasClasses ? 'vector' : 'double' },
        call: (args) => (hasClasses ? denseSql(field(args, 'probabilities')) : field(args, 'prediction')),
      };
    },
  };
}
