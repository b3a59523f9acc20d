// Which rows a learner trains on, and which it is judged on.
import { FeatureflowError, type Place } from '../../base/errors.js';
import { count } from '../../base/text/quantities.js';
import type { Dialect } from '../../base/text/sql-tokens.js';
import { InputTable } from '../../engine/input-table.js';
import type { Session } from '../../engine/session.js';
import type { Column } from '../../plan/data-type.js';
import { formatMetric, type Learned } from '../../plan/evaluation.js';
import { PLACEHOLDER } from '../../plan/placeholders.js';
import { extendSql } from '../../tables/sql/row-expression.js';
import type { StepContext } from '../operator.js';
import { fromConfig } from '../params/config-reader.js';
import { readCondition } from '../params/expressions.js';
import { scalarOf } from '../params/fields.js';
import type { Applied, ComputeContext, State } from '../transform.js';

/** It has no place, since a model is matched to a step by its parameters, and must outlive a moved line. */
export interface Condition {
  readonly text: string;
  readonly dialect: Dialect;
}

const condition = () =>
  fromConfig((value, { dialect = 'spark' }): Condition => ({ text: scalarOf(value, 'a condition').text, dialect }));

export const heldOutParams = {
  trainWhere: condition().optional().describe('The rows to train on. Default: those that are not evaluated.'),
  evaluateWhere: condition().optional().describe('The rows to compute metrics on, such as AUC.'),
};

const KEYS = ['trainWhere', 'evaluateWhere'] as const;
export type HeldOutParams = Partial<Record<(typeof KEYS)[number], Condition>>;

/** Queries that can be read any number of times. */
export interface Division {
  readonly training: string;
  readonly trainedRows: number;
  readonly evaluated?: string;
}

export const placeholdersIn = (params: HeldOutParams): string[] =>
  KEYS.flatMap((key) => [...(params[key]?.text ?? '').matchAll(PLACEHOLDER)].map(([, name = '']) => name));

type Reading = Pick<StepContext, 'values' | 'placeOf'>;

export function readConditions(params: HeldOutParams, context: Reading) {
  const read = KEYS.flatMap((key) => {
    const text = params[key] && { ...params[key], place: context.placeOf(key), verbatim: false };
    return text ? readCondition(text, {}, context).then((it) => ({ key, ...it })) : [];
  });
  return Promise.all(read);
}

/** A saved model is applied without the columns that its conditions read. */
export async function rowDivider(
  params: HeldOutParams,
  input: readonly Column[],
  context: StepContext,
): Promise<(table: InputTable, session: Session) => Promise<Division>> {
  const conditions = await Promise.all(
    (context.fittedInput ? [] : await readConditions(params, context)).map(async ({ key, ...it }) => ({
      ...(await it.bind(input, context.timezone, true)),
      name: `__${key}`,
      isNew: true,
    })),
  );
  conditions.flatMap(({ warnings }) => warnings).forEach(context.warn);
  const isEvaluated = params.evaluateWhere ? '(__evaluateWhere IS TRUE)' : 'false';
  const isTrained = params.trainWhere ? '(__trainWhere IS TRUE)' : `NOT ${isEvaluated}`;

  return async (table, session) => {
    const all = await table.rereadable();
    if (conditions.length === 0)
      return { training: all, trainedRows: await session.count(`SELECT count(*) FROM (${all})`) };
    const isRepeatable = !conditions.some(({ isVolatile }) => isVolatile);
    const rows = await new InputTable(session, extendSql(all, conditions), isRepeatable).rereadable();
    const [trainedRows = 0, evaluatedRows = 0, both = 0] = await session.counts(
      `SELECT ${[isTrained, isEvaluated, `${isTrained} AND ${isEvaluated}`].map((it) => `count(*) FILTER (${it})`).join(', ')} FROM (${rows})`,
    );
    if (both > 0) {
      throw new FeatureflowError({
        code: 'TRAINING_FAILED',
        place: context.placeOf('evaluateWhere'),
        cause: `trainWhere and evaluateWhere share ${count(both, 'row')}, which would flatter the metrics.`,
        remedy: 'Make them exclude each other, or leave out trainWhere.',
      });
    }
    if (params.evaluateWhere && evaluatedRows === 0) throw noRows('evaluate on', context.placeOf('evaluateWhere'));
    if (trainedRows === 0)
      throw noRows('train on', context.placeOf(params.trainWhere ? 'trainWhere' : 'evaluateWhere'));
    const where = (test: string): string =>
      `SELECT * EXCLUDE (${conditions.map(({ name }) => name).join(', ')}) FROM (${rows}) WHERE ${test}`;
    return { training: where(isTrained), trainedRows, evaluated: params.evaluateWhere && where(isEvaluated) };
  };
}

const noRows = (purpose: string, place: Place): FeatureflowError =>
  new FeatureflowError({
    code: 'EMPTY_TABLE',
    place,
    cause: `no rows are left to ${purpose}.`,
    remedy: 'Check trainWhere and evaluateWhere, and the data of that day.',
  });

/** The run that has trained a learner tells how it does. */
export function withMetrics(applied: Applied, { values }: State<Learned>, { isFresh }: ComputeContext): Applied {
  const metrics = isFresh ? values.evaluation?.metrics : undefined;
  const [[name, value] = []] = Object.entries(metrics ?? {});
  return value === undefined ? applied : { ...applied, metrics, note: `fitted, ${name} ${formatMetric(value)}` };
}
