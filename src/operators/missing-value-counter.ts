import { z } from 'zod';
import { quoteName } from '../engine/quote.js';
import { FeatureflowError } from '../errors/featureflow-error.js';
import { type Column, findNamed } from '../plan/data-type.js';
import { columnNames } from '../schema/fields.js';
import { isMissingSql, namesOf, withoutExcluded } from './columns.js';
import type { TransformOperator } from './operator.js';
import { groupOf, TYPE_GROUPS, type TypeGroup } from './type-group.js';

const params = z.object({
  excludeCols: columnNames.default([]).describe('Columns that are not counted, such as keys and labels.'),
});

/** One count, as the sum of the counts in some groups of columns. */
interface Statistic {
  readonly name: string;
  readonly test: 'null' | 'empty';
  readonly groups: readonly (TypeGroup | 'other')[];
}

const REPORTED_GROUPS: Record<string, readonly TypeGroup[]> = {
  str: ['str'],
  numeric: ['double', 'float', 'int', 'long', 'decimal'],
  double: ['double'],
  float: ['float'],
  int: ['int'],
  long: ['long'],
};

const STATISTICS: readonly Statistic[] = [
  { name: 'feature_stat_total_null', test: 'null', groups: [...TYPE_GROUPS, 'other'] },
  ...Object.entries(REPORTED_GROUPS).flatMap(([group, groups]) =>
    (['null', 'empty'] as const).map((test) => ({ name: `feature_stat_${group}_${test}`, test, groups })),
  ),
];

const ADDED = STATISTICS.flatMap(({ name }): Column[] => [
  { name: `${name}_cnt`, type: { kind: 'int' } },
  { name: `${name}_pct`, type: { kind: 'double' } },
]);

export const missingValueCounter: TransformOperator<z.infer<typeof params>> = {
  role: 'transform',
  name: 'MissingValueCounter',
  version: 1,
  doc: "Appends 26 columns with the count and share of each row's missing and empty values, in all and by type.",
  example: 'excludeCols: [uid, label]',
  params,
  prepare({ excludeCols }, input, context) {
    const clash = ADDED.find((column) => findNamed(input, column.name));
    if (clash) {
      throw new FeatureflowError({
        code: 'COLUMN_CLASH',
        cause: `the table already has a column "${clash.name}".`,
        remedy: 'Count once, or rename the earlier counts first.',
      });
    }
    const counted = withoutExcluded(input, excludeCols, context);
    const partials = new Map<string, string>();
    const statistics = STATISTICS.flatMap(({ name, test, groups }) => {
      const terms = groups.map((group) => {
        const columns = counted.filter((column) => (groupOf(column.type) ?? 'other') === group);
        partials.set(`__${group}_${test}`, sumSql(columns.map(test === 'null' ? countMissingSql : countEmptySql)));
        return `__${group}_${test}`;
      });
      return [`${sumSql(terms)} AS ${name}_cnt`, `${sumSql(terms)}::DOUBLE / ${input.length} AS ${name}_pct`];
    });
    return {
      columns: [...input, ...ADDED],
      written: namesOf(ADDED),
      sql: (table) =>
        `SELECT * EXCLUDE (${[...partials.keys()].join(', ')}), ${statistics.join(', ')}
         FROM (SELECT *, ${[...partials].map(([name, sum]) => `${sum} AS ${name}`).join(', ')} FROM (${table}))`,
    };
  },
};

const countMissingSql = (column: Column): string => `${isMissingSql(column)}::INTEGER`;
const countEmptySql = ({ name, type }: Column): string =>
  `(${quoteName(name)} IS NOT DISTINCT FROM ${type.kind === 'string' ? "''" : '0'})::INTEGER`;

/** Balanced, because a chain of thousands of terms is deeper than DuckDB allows. */
function sumSql(terms: readonly string[]): string {
  if (terms.length <= 1) return terms[0] ?? '0';
  const half = terms.length >> 1;
  return `(${sumSql(terms.slice(0, half))} + ${sumSql(terms.slice(half))})`;
}
