import { FeatureflowError } from '../../base/errors.js';
import { mapped, type MappedText } from '../../base/text/mapped-text.js';
import type { TableSource } from '../../operators/operator.js';
import { callUdf } from '../../operators/plugins/call-udf.js';
import { bindSparkTable } from '../../operators/spark-step.js';
import { findRepeatedName } from '../../plan/data-type.js';
import type { Day } from '../../plan/day.js';
import { parseSchema } from '../../plan/parse-type.js';
import type { Plan } from '../../plan/plan.js';
import { SEED, type Step } from '../../plan/step.js';
import { asInputFile } from '../../storage/input-files.js';
import { parentOf, resolveLocation } from '../../storage/location.js';
import type { ReadFile, Selection } from '../../tables/choose-files.js';
import type { Field } from '../../tables/lake/snapshot.js';
import { listWatched } from '../../tables/listing/list-files.js';
import { bindQuery, bindTable, type QueryBinding, type QueryContext } from '../../tables/sql/bind-query.js';
import { guessing, inlineViews, type RenderedView } from '../../tables/sql/inline-views.js';
import { openTable } from '../../tables/table.js';
import type { Runtime } from '../runtime.js';
import type { BoundTable } from './bound-plan.js';

interface BindContext extends QueryContext, Runtime {
  readonly plan: Plan;
  readonly date: Day;
  /** Those that no table of the session stands for. */
  readonly views: readonly RenderedView[];
}

export interface SourceBinding extends Pick<QueryBinding, 'sessionTables' | 'volatile' | 'constructs' | 'warnings'> {
  readonly table: BoundTable;
  readonly reads: readonly {
    readonly location: string;
    readonly base?: string;
    readonly files: readonly ReadFile[];
    readonly partitions?: readonly string[];
    readonly selection?: Selection;
    readonly snapshot?: string;
    readonly fields?: readonly Field[];
  }[];
  /** For a query: `reads` again, with all that is known of them. */
  readonly scans?: QueryBinding['scans'];
  readonly codeFiles: readonly string[];
  /** What fixes the result apart from the files, for the fingerprint. */
  readonly code: unknown;
  readonly parameters: unknown;
}

export async function bindSource(context: BindContext, step: Step, source: TableSource): Promise<SourceBinding> {
  const binding =
    source.kind === 'udf'
      ? await bindUdf(context, step, source)
      : source.kind === 'spark'
        ? await bindOnSpark(context, source.sql)
        : await bindStored(context, step, source);
  const repeated = findRepeatedName(binding.table.columns.map((column) => column.name));
  if (!repeated || (step.binding.kind !== 'early' && step.kind !== 'join' && step.kind !== 'rewrite')) return binding;
  throw new FeatureflowError({
    code: 'COLUMN_CLASH',
    cause: `its table has two columns of one name: "${repeated[0]}" and "${repeated[1]}".`,
    remedy: 'Leave one out, or rename it. Column names ignore case.',
  });
}

async function bindStored(
  context: BindContext,
  step: Step,
  given: Exclude<TableSource, { kind: 'udf' | 'spark' }>,
): Promise<SourceBinding> {
  const source = given.kind === 'sql' ? { ...given, sql: await inlineViews(given, context.views) } : given;
  const { query, scans, ...binding } =
    source.kind === 'sql'
      ? await bindQuery(context, { ...source, viewPrefix: `__${step.id}_table` })
      : await bindTable(context, await openTable(context.storage, source.location, source.options));
  const shown = source.kind === 'sql' ? source.sql.text : source.location;
  return {
    ...binding,
    table: { kind: 'query', shown, ...query },
    reads: scans,
    scans: source.kind === 'sql' ? scans : undefined,
    codeFiles: [],
    code: shown,
    parameters: { dialect: query.dialect, options: scans.map((scan) => scan.options) },
  };
}

async function bindUdf(
  context: BindContext,
  step: Step,
  { udf, params }: Extract<TableSource, { kind: 'udf' }>,
): Promise<SourceBinding> {
  const { plan, date, signal, storage } = context;
  const result = await callUdf(udf, params, { date, signal });
  const absolute = (path: string): string => resolveLocation(path, parentOf(plan.file), plan.settings);

  // What the UDF returned is then all that matters, however it got there.
  if ('sql' in result) {
    const sql = mapped({ text: result.sql, place: step.place, verbatim: false });
    const binding = await bindStored(context, step, {
      kind: 'sql',
      sql,
      dialect: result.dialect ?? plan.settings.dialect,
    });
    return { ...binding, codeFiles: udf.files };
  }
  if ('path' in result) {
    const { path, ...options } = result;
    return {
      ...(await bindStored(context, step, { kind: 'files', location: absolute(path), options })),
      codeFiles: udf.files,
    };
  }

  const reads = await Promise.all(
    (result.inputs ?? []).map(absolute).map(async (location) => {
      const listed = await listWatched(storage, location);
      if (listed) return { location, ...listed };
      const cause = `${location}, which the UDF ${udf.name} lists in its inputs, does not exist.`;
      throw new FeatureflowError({
        code: 'TABLE_NOT_FOUND',
        cause,
        remedy: 'A relative path is relative to the flow file.',
      });
    }),
  );
  return {
    table: {
      kind: 'rows',
      shown: `rows of ${udf.name}`,
      columns: parseSchema(result.schema),
      codeHash: udf.codeHash,
      files: reads.flatMap(({ files }) => files.map(asInputFile)),
    },
    reads,
    codeFiles: udf.files,
    code: [udf.name, udf.codeHash],
    parameters: { params, date },
    sessionTables: [],
    volatile: result.inputs === undefined,
    constructs: [],
    warnings: reads.flatMap(({ warnings }) => warnings),
  };
}

/** What Spark reads cannot be known here. */
async function bindOnSpark(context: BindContext, written: MappedText): Promise<SourceBinding> {
  const { text: sql } = await inlineViews({ sql: written, dialect: 'spark' }, context.views, guessing);
  const { settings } = context.plan;
  const table = await bindSparkTable(context, settings, sql, context.sessionTables.includes(SEED));
  const sessionTables = table.readsSeed ? [SEED] : [];
  return {
    table,
    sessionTables,
    reads: [],
    codeFiles: [],
    code: sql,
    parameters: settings.spark?.host,
    volatile: true,
    constructs: [],
    warnings: [],
  };
}
