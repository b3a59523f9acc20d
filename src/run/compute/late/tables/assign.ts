import { FeatureflowError } from '../../../../base/errors.js';
import { quoteName, quoteText } from '../../../../base/text/quote.js';
import { type DataType, isNumber, storedType, typeName } from '../../../../plan/data-type.js';
import type { TableColumn } from '../../../../plan/table-change.js';
import { castSql } from '../../../../plan/type-sql.js';
import { cast } from '../../../../spark-sql/values/cast.js';
import { ONCE } from '../../../../spark-sql/values/marks.js';

interface Assignment {
  readonly table: string;
  readonly zone: string;
  readonly isLenient: boolean;
}

const REMEDY = 'Cast it in the query, or set spark.sql.storeAssignmentPolicy=legacy to cast as Hive does.';

const isMoment = ({ kind }: DataType): boolean => kind === 'date' || kind.startsWith('timestamp');
const isNested = (type: DataType): boolean => ['array', 'map', 'struct'].includes(storedType(type).kind);

/** Spark's rule for an insert, but that text may go anywhere, as in Hive. Each value must then fit. */
const mayStore = (from: DataType, to: DataType): boolean =>
  from.kind === 'string' ||
  (to.kind === 'string' && !isNested(from)) ||
  (isNumber(from) && isNumber(to)) ||
  (isMoment(from) && isMoment(to));

/** DuckDB's SQL for `value` as `column` stores it. */
export function assignSql(value: string, type: DataType, column: TableColumn, how: Assignment): string {
  const { name, maxLength, isPadded } = column;
  const where = `the ${typeName(column.type)} column "${name}" of ${how.table}`;
  const fail = (sql: string, what: string, remedy: string): string =>
    `error('"' || left(CAST(${sql} AS VARCHAR), 100) || ${quoteText(`" ${what}\n${remedy}`)})`;

  const convert = (sql: string, source: DataType, target: DataType, depth: number): string => {
    const [from, to, item] = [storedType(source), storedType(target), `__item${depth}`];
    if (typeName(from) === typeName(to)) return sql;
    if (from.kind === 'array' && to.kind === 'array')
      return `list_transform(${sql}, lambda ${item}: ${convert(item, from.element, to.element, depth + 1)})`;
    if (from.kind === 'map' && to.kind === 'map') {
      const parts = (['key', 'value'] as const).map(
        (part) => `${part}: ${convert(`${item}['${part}']`, from[part], to[part], depth + 1)}`,
      );
      return `map_from_entries(list_transform(map_entries(${sql}), lambda ${item}: {${parts.join(', ')}}))`;
    }
    if (from.kind === 'struct' && to.kind === 'struct' && from.fields.length === to.fields.length) {
      const fields = to.fields.map((field, index) => {
        const own = from.fields[index] ?? field;
        return `${quoteName(field.name)} := ${convert(`${sql}[${quoteText(own.name)}]`, own.type, field.type, depth)}`;
      });
      return `CASE WHEN ${sql} IS NOT NULL THEN struct_pack(${fields.join(', ')}) END`;
    }
    const converted = how.isLenient || mayStore(from, to) ? castIfPossible(sql, from, to, how) : undefined;
    if (converted !== undefined && (how.isLenient || to.kind === 'string')) return converted;
    // A query's bare NULL comes as an int, and may go into any column.
    if (converted === undefined && from.kind !== 'int') {
      const cause = `${typeName(type)} cannot be stored in ${where}.`;
      throw new FeatureflowError({ code: 'TYPE_MISMATCH', cause, remedy: `Columns go by position. ${REMEDY}` });
    }
    const misfit = fail(sql, `does not fit ${where}`, REMEDY);
    return castSql(
      `CASE WHEN ${sql} IS NOT NULL THEN coalesce(${converted ?? castSql('NULL', to)}, ${misfit}) END`,
      to,
    );
  };

  const stored = castSql(convert(value, type, column.type, 0), column.type);
  if (maxLength === undefined) return stored;
  const tooLong = `is longer than the ${maxLength} characters of the column "${name}" of ${how.table}`;
  return `CASE WHEN length(rtrim(${stored}, ' ')) > ${maxLength} THEN ${fail(stored, tooLong, 'Cut it with substr.')}
    ELSE ${isPadded ? `rpad(${stored}, ${maxLength}, ' ')` : `left(${stored}, ${maxLength})`} END`;
}

function castIfPossible(
  sql: string,
  from: DataType,
  to: DataType,
  { zone, isLenient }: Assignment,
): string | undefined {
  try {
    return cast({ sql, type: from }, to, zone, !isLenient).sql.replaceAll(ONCE, '');
  } catch (error) {
    if (error instanceof FeatureflowError) return undefined;
    throw error;
  }
}
