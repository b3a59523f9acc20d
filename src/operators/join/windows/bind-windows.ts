import { FeatureflowError } from '../../../base/errors.js';
import { requireColumn } from '../../../plan/columns.js';
import { type Column, typeName } from '../../../plan/data-type.js';
import type { StepContext } from '../../operator.js';
import type { AddedColumn } from '../bind-join.js';
import { conditionColumn } from './conditions.js';
import type { Horizon } from './horizon.js';
import { isCount, parseOp, resultType } from './ops.js';
import { type Window, windowColumnName, type WindowParams, windowsOf } from './window-params.js';

export interface BoundWindows {
  /** Those of all aggregations, each once. */
  readonly windows: readonly Window[];
  /** The step adds a column for each of these, then op, then window. */
  readonly aggregations: readonly {
    readonly column: Column;
    readonly ops: readonly string[];
    /** The column that says which events count. */
    readonly condition?: string;
    /** Indexes into `windows`. Default: all. */
    readonly windows?: readonly number[];
  }[];
  /** Only for labels, whose windows look ahead. */
  readonly knownUntil?: string;
}

export function bindWindows(
  params: WindowParams,
  events: readonly Column[],
  placeOf: StepContext['placeOf'],
  horizon?: Horizon,
): BoundWindows & { columns: Omit<AddedColumn, 'source'>[] } {
  const byLabel = new Map(params.aggregations.flatMap((it) => windowsOf(params, it)).map((it) => [it.label, it]));
  const labels = [...byLabel.keys()];
  const conditions = params.aggregations.map(({ where }, index) => where && conditionColumn(index));
  const written = events.filter(({ name }) => !conditions.includes(name));

  const columns: Omit<AddedColumn, 'source'>[] = [];
  const aggregations = params.aggregations.map((aggregation, index) => {
    const placeIn = (...path: (string | number)[]): ReturnType<typeof placeOf> =>
      placeOf('aggregations', index, ...path);
    const column = requireColumn(written, aggregation.column, placeIn('column'), 'the column', 'the events');
    const condition = events.find(({ name }) => name === conditions[index]);
    if (condition && condition.type.kind !== 'boolean') {
      const cause = `"where" is ${typeName(condition.type)}, and must be true or false.`;
      const remedy = 'Compare it with something, as in "amount < 0".';
      throw new FeatureflowError({ code: 'TYPE_MISMATCH', place: placeIn('where'), cause, remedy });
    }
    const windows = windowsOf(params, aggregation);
    for (const [opIndex, op] of aggregation.ops.map(parseOp).entries()) {
      const type = resultType(op, column, placeIn('ops', opIndex));
      for (const window of windows) {
        const name = windowColumnName(params, aggregation.as ?? column.name, op.name, window);
        columns.push({
          name,
          type,
          fromFuture: horizon ? true : (column.fromFuture ?? condition?.fromFuture),
          fits: isCount(op) ? undefined : column.fits,
          isCount: isCount(op),
          isKnownSql: horizon?.isKnownSql(window),
        });
      }
    }
    const indexes = windows.map(({ label }) => labels.indexOf(label));
    return { column, ops: aggregation.ops, condition: conditions[index], windows: indexes };
  });
  return { windows: [...byLabel.values()], aggregations, knownUntil: horizon?.knownUntil, columns };
}

/** What fixes the result, for the fingerprint. Places do not. */
export function windowParameters(params: WindowParams, knownUntil: string | undefined): unknown[] {
  const { sampleTime, eventTime, windows, aggregations } = params;
  const placeless = aggregations.map((it) => ({ ...it, where: it.where?.text }));
  return [sampleTime, eventTime, windows, placeless, ...(knownUntil === undefined ? [] : [knownUntil])];
}
