// How each of DuckDB's aggregates is made from the columns of summaries. Spark's are translated to these.
import { mergeSql, momentsSql, wholeSql } from '../rollup-sql.js';
import { isStorable, type Measure, measureOf, NotSummarized, type RowValue, WHOLE_SUM } from '../rollup.js';
import { allOf, conjunctsOf, identityOf, isPresent, type Node, onlyIf, truth } from './trees.js';

type MeasureOf = (values: readonly RowValue[]) => Measure;

interface Aggregate {
  /** Expressions of one row. A row counts only where the last is not NULL. */
  readonly inputs: readonly Node[];
  /** From DuckDB's types of the inputs. Undefined for a DISTINCT aggregate, which needs the values themselves. */
  readonly measures?: (types: readonly string[]) => readonly MeasureOf[];
  /** The aggregate, over a column for each measure or over the values. */
  readonly sql: (columns: readonly string[], types: readonly string[]) => string;
}

const SELF_MERGING = ['min', 'max', 'bool_and', 'bool_or', 'bit_and', 'bit_or', 'bit_xor'] as const;
const PICKING = /^(?:arg_?(min|max)(_null)?|(min|max)_by)$/;
const SPREAD = /^(?:(var)(?:iance|_samp|_(pop))|stddev(?:_samp|_(pop))?)$/;
const OF_DISTINCT = ['count', 'sum', 'avg', 'min', 'max'];

export const isKnownAggregate = (name: string): boolean =>
  ['count_star', 'list', ...OF_DISTINCT, ...SELF_MERGING].includes(name) || PICKING.test(name) || SPREAD.test(name);

const over =
  (sql: (name: string) => string, merge: Measure['merge'], type?: string): MeasureOf =>
  (values) =>
    measureOf(sql(values[0]?.name ?? ''), merge, values, type);
const counted = over((name) => `count(${name})`, 'sum', 'BIGINT');

const isWhole = (type = ''): boolean => !/^(FLOAT|DOUBLE|DECIMAL)/.test(type);

function summed(type = ''): MeasureOf {
  if (!/^(U?(TINY|SMALL|BIG)INT|U?INTEGER|HUGEINT|BOOLEAN|FLOAT|DOUBLE|DECIMAL\(.*\))$/.test(type))
    throw cannotHold(type);
  return over((name) => `sum(${name})`, 'sum', isWhole(type) ? WHOLE_SUM : undefined);
}

/** A decimal's digits are divided as a whole number, as DuckDB does: 0.30 as a double, over 3, is less than 0.1. */
function averageSql(sum: string, count: string, type = ''): string {
  const [, scale] = /^DECIMAL\(\d+, ?(\d+)\)$/.exec(type) ?? [];
  if (scale === undefined) return `${sum}::DOUBLE / ${count}::DOUBLE`;
  return `replace(${sum}::VARCHAR, '.', '')::DOUBLE / (${count}::DOUBLE * 1e${scale})`;
}

const cannotHold = (type: string): NotSummarized => new NotSummarized(`they cannot hold a value of the type ${type}`);

export function requireStorable(types: readonly string[]): void {
  for (const type of types) if (!isStorable(type)) throw cannotHold(type);
}

/** `call` has its names resolved. */
export function aggregateOf(call: Node): Aggregate {
  const { children: args = [], filter, distinct } = call;
  const name = call.function_name?.toLowerCase() ?? '';
  const [value = truth(true), second] = args;
  const [, argEnd, keepsNull, end = argEnd] = PICKING.exec(name) ?? [];
  const unmerged = new NotSummarized(`${name}(${distinct ? 'DISTINCT' : ''}) does not merge in this form`);
  if (
    call.order_bys?.orders.length ||
    call.export_state ||
    args.length > (end ? 2 : 1) ||
    args.some(({ alias }) => alias)
  )
    throw unmerged;
  const inputs = [onlyIf(filter, value)];

  if (distinct) {
    const skipsNull = conjunctsOf(filter).some((it) => identityOf(it) === identityOf(isPresent(value)));
    if (!OF_DISTINCT.includes(name) && !(name === 'list' && skipsNull)) throw unmerged;
    return {
      inputs,
      sql: ([it = '']) => `${name}(DISTINCT ${it})${name === 'list' ? ` FILTER (${it} IS NOT NULL)` : ''}`,
    };
  }
  if (name === 'count' || name === 'count_star')
    return { inputs, measures: () => [counted], sql: ([it = '']) => `coalesce(sum(${it}), 0)` };
  if (name === 'sum')
    return {
      inputs,
      measures: ([type]) => [summed(type)],
      sql: ([it = ''], [type]) => (isWhole(type) ? wholeSql(`sum(${it})`) : `sum(${it})`),
    };
  if (name === 'avg')
    return {
      inputs,
      measures: ([type]) => [summed(type), counted],
      sql: ([sum = '', count = ''], [type]) => averageSql(`sum(${sum})`, `sum(${count})`, type),
    };

  const stored = (measure: MeasureOf) => (types: readonly string[]) => {
    requireStorable(types);
    return [measure];
  };
  const self = SELF_MERGING.find((it) => it === name);
  if (self)
    return { inputs, measures: stored(over((it) => `${self}(${it})`, self)), sql: ([it = '']) => mergeSql(self, it) };
  if (end && second) {
    const merge = end === 'min' ? 'arg_min' : 'arg_max';
    const pick: MeasureOf = (values) => {
      const [own = '', rank = ''] = values.map((it) => it.name);
      return measureOf(`${merge}({'value': ${own}, 'rank': ${rank}}, ${rank})`, merge, values);
    };
    const counts = allOf([...(filter ? [filter] : []), ...(keepsNull ? [] : [isPresent(value)])]);
    return {
      inputs: [value, onlyIf(counts, second)],
      measures: stored(pick),
      sql: ([it = '']) => `(${mergeSql(merge, it)}).value`,
    };
  }

  const [isSpread, isVariance, ofAll, isOfAll = ofAll] = SPREAD.exec(name) ?? [];
  if (!isSpread) throw unmerged;
  const variance = `it.squares / ${isOfAll ? 'it.n' : 'nullif(it.n - 1, 0)'}`;
  // DuckDB's own fails then, and so must this.
  const checked = `CASE WHEN NOT isfinite(it.squares) THEN error('out of range') ELSE ${isVariance ? variance : `sqrt(${variance})`} END`;
  return {
    inputs,
    measures: stored(over((it) => momentsSql(`${it}::DOUBLE`), 'moments')),
    sql: ([it = '']) => `list_transform([${mergeSql('moments', it)}], lambda it: ${checked})[1]`,
  };
}
