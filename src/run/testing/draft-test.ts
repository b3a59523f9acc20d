import { fieldOf } from '../../base/config/value.js';
import { FeatureflowError } from '../../base/errors.js';
import { quoteName } from '../../base/text/quote.js';
import { sparkName } from '../../base/text/sql-tokens.js';
import { type FlowTest, type GivenTable } from '../../config/flow-tests.js';
import { parseConfigText } from '../../config/hocon/load-config.js';
import { type Json, jsonOf, toJson } from '../../engine/plain-value.js';
import { type Session, withSession } from '../../engine/session.js';
import { sourceOf } from '../../operators/step-context.js';
import { type Column, findNamed, typeName } from '../../plan/data-type.js';
import { isStoredView, INPUT, SEED } from '../../plan/step.js';
import { castSql } from '../../plan/type-sql.js';
import { runLoads } from '../../tables/formats/run-loads.js';
import { scanTable } from '../../tables/scan-table.js';
import { mentionsIn } from '../../tables/sql/bind-query.js';
import { inlineViews, renderViews } from '../../tables/sql/inline-views.js';
import type { Mention } from '../../tables/sql/mentions.js';
import type { Table } from '../../tables/table.js';
import { catalogOf } from '../bind/plan-catalog.js';
import { stepsUpTo, type Trial, trySteps } from '../inspect/try-steps.js';
import type { Runtime } from '../runtime.js';
import { runValues } from '../state/run-record.js';
import { computeTest } from './run-test.js';

const [SAMPLES, MOST_ROWS_OF_TABLE] = [3, 30];
const KEYS = '__drafted';

interface Listed {
  readonly columns: readonly Column[];
  readonly rows: readonly Json[][];
}

/** A test, as HOCON: a few real samples, the rows of each table that have their keys, and what the flow makes of those now. */
export async function draftTest(trial: Trial & Runtime, name: string): Promise<string> {
  const { plan, date, cwd, signal } = trial;
  const joins = plan.steps.flatMap((step) =>
    step.kind === 'join' ? (step.params as { joinKeys: string[] }).joinKeys : [],
  );
  const tables = await withSession(plan.settings, signal, (session) =>
    trySteps({ ...trial, session }, trial, stepsUpTo(plan, SEED), async (seed) => {
      const [seedColumns, scans] = [await session.describe(seed), new Map<string, { sql: string; key?: string }>()];
      for (const [table, mention] of await tablesRead(trial, session)) {
        const { sql, loads } = await scanTable({ ...trial, session }, mention);
        await runLoads(session, loads);
        const columns = await session.describe(sql);
        const key = joins.find((it) => findNamed(columns, it) && findNamed(seedColumns, it));
        scans.set(table, { sql, key: key && `${quoteName(key)}::VARCHAR` });
      }
      // Samples that the tables have rows for.
      const hits = [...scans.values()].flatMap(({ sql, key }) =>
        key ? `(${key} IN (SELECT ${key} FROM (${sql}))) IS TRUE DESC, ` : [],
      );
      await session.run(
        `CREATE TEMP TABLE ${KEYS} AS FROM (${seed}) ORDER BY ${hits.join('')}${seedColumns.map((it) => quoteName(it.name)).join(', ')} LIMIT ${SAMPLES}`,
      );
      const listed = new Map([[SEED, await listRows(session, `FROM ${KEYS}`)]]);
      for (const [table, { sql, key }] of scans) {
        const own = key ? `WHERE ${key} IN (SELECT ${key} FROM ${KEYS})` : '';
        listed.set(table, await listRows(session, `FROM (${sql}) ${own} ORDER BY ALL LIMIT ${MOST_ROWS_OF_TABLE}`));
      }
      return listed;
    }),
  );

  const place = { file: '--create', line: 0, column: 0 };
  const given = [...tables].map(([table, listed]): GivenTable => {
    const rows = fieldOf(parseConfigText(`rows: [${rowLines(listed, '').join('\n')}]`, place.file), 'rows');
    return {
      name: table,
      place,
      schema: listed.columns,
      rows: rows?.kind === 'list' ? rows.items.filter((it) => it.kind === 'object') : [],
    };
  });
  const test: FlowTest = { name, place, date, given, expect: [] };
  const { columns, rows } = await computeTest(plan, test, cwd);
  const schemaOf = (listed: Listed): string =>
    listed.columns
      .map((it) => `${/^\w+$/.test(it.name) ? it.name : sparkName(it.name)} ${typeName(it.type)}`)
      .join(', ');
  return [
    'tests += {',
    `  name: ${JSON.stringify(name)}`,
    `  date: "${date}"`,
    '  given {',
    ...[...tables].flatMap(([table, listed]) => [
      `    ${JSON.stringify(table)} { schema: ${JSON.stringify(schemaOf(listed))}, rows: [`,
      ...rowLines(listed, '      '),
      '    ] }',
    ]),
    '  }',
    '  expect: [',
    ...rowLines({ columns, rows: rows.map((row) => row.map(jsonOf)) }, '    '),
    '  ]',
    '}\n',
  ].join('\n');
}

/** By the names that the steps after the seed have for them. */
async function tablesRead(trial: Trial & Runtime, session: Session): Promise<Map<string, Mention>> {
  const { storage, plan, date, dependencies, cwd } = trial;
  const day = { ...runValues(date, dependencies), cwd };
  const [real, names] = [catalogOf(storage, plan, day), new Map<Table, string>()];
  const catalog = {
    async find(database: string, name: string) {
      const table = await real.find(database, name);
      const byPath = dependencies.find(({ value, used }) => used && value === name);
      names.set(table, byPath?.key ?? (database === '' ? name : `${database}.${name}`));
      return table;
    },
  };
  const read = new Map<string, Mention>();
  for (const step of plan.steps) {
    if (!('params' in step) || step.kind === 'transform' || step.id === SEED || isStoredView(step)) continue;
    const source = await sourceOf(storage, plan, step, day);
    if (source.kind !== 'sql')
      throw new FeatureflowError({
        code: 'UNSUPPORTED',
        place: step.place,
        cause: `what "${step.name}" reads cannot be told.`,
        remedy: 'Write the test by hand.',
      });
    const query = { ...source, sql: await inlineViews(source, renderViews(plan.views, day.values)), viewPrefix: '' };
    for (const mention of await mentionsIn({ storage, session, catalog, sessionTables: [SEED, INPUT] }, query)) {
      const name = names.get(mention.table) ?? '';
      read.set(name, {
        ...mention,
        partitions: new Set([...mention.partitions, ...(read.get(name)?.partitions ?? [])]),
        uses: [...mention.uses, ...(read.get(name)?.uses ?? [])],
      });
    }
  }
  return read;
}

async function listRows(session: Session, sql: string): Promise<Listed> {
  const columns = await session.describe(sql);
  // A test's times are in the flow's zone, and its bytes are text with escapes.
  const items = columns.map(({ name, type }) =>
    castSql(
      quoteName(name),
      type.kind === 'timestamp' ? { kind: 'timestamp_ntz' } : type.kind === 'binary' ? { kind: 'string' } : type,
    ),
  );
  const { chunks } = await session.result(`SELECT ${items.join(', ')} FROM (${sql})`);
  return {
    columns,
    rows: [...chunks].flat().map((row) => columns.map(({ type }, at) => toJson(row[at] ?? null, type))),
  };
}

const rowLines = ({ columns, rows }: Listed, indent: string): string[] =>
  rows.map((row) => {
    const cells = columns.map(
      ({ name }, at) =>
        `${/^[a-z_]\w*$/i.test(name) && name !== 'include' ? name : JSON.stringify(name)}: ${JSON.stringify(row[at])}`,
    );
    return `${indent}{ ${cells.join(', ')} }`;
  });
