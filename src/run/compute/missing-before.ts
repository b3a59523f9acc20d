import { quoteName } from '../../base/text/quote.js';
import type { InputTable } from '../../engine/input-table.js';
import type { Session } from '../../engine/session.js';
import { isPresentSql } from '../../operators/columns.js';
import { nameBefore } from '../../operators/column-slots.js';
import { missingValueFiller } from '../../operators/missing-value-filler.js';
import type { Column } from '../../plan/data-type.js';
import type { MissingRates } from '../../plan/protocol.js';
import type { Recipe } from '../../plan/stages.js';
import { callOf, stepById } from '../../plan/step.js';
import type { BoundStep } from '../bind/bound-plan.js';
import type { StepsContext } from '../runtime.js';
import type { Measurements } from '../state/checkpoints.js';
import { prepareBound } from './compute-transform.js';

// The output cannot tell a filled value from a real one, so a filler notes how much was missing. A small input is
// counted. Joining a large one twice would cost too much, so its rates are estimated from the tables that it joins.

const MOST_CELLS = 1_000_000;
const MOST_ROWS = 50_000;
const MOST_COLUMNS_KEPT = 1000;

type TransformStep = Extract<BoundStep, { role: 'transform' }>;

export const rowsToCount = (width: number): number =>
  Math.max(1000, Math.min(MOST_ROWS, Math.floor(MOST_CELLS / width)));

/** None, unless the step is a filler. */
export async function filledColumns({ record }: StepsContext, step: TransformStep): Promise<Column[]> {
  const call = callOf(record.plan, step.id);
  if (call.plugin || call.operator !== missingValueFiller.name) return [];
  const written = new Set((await prepareBound(record, step, undefined)).written);
  return step.inputColumns.filter(({ name }) => written.has(name));
}

export interface CountedMissing {
  readonly rows: number;
  readonly shares: readonly [column: string, share: number][];
}

/** For each column, the share that is missing in the first `most` rows. */
export async function countMissing(
  session: Session,
  sql: string,
  columns: readonly Column[],
  most: number,
): Promise<CountedMissing> {
  const present = columns.map((column) => `count(CASE WHEN ${isPresentSql(column)} THEN 1 END)`);
  const [rows = 0, ...counts] = await session.counts(
    `SELECT count(*), ${present.join(', ')} FROM (FROM (${sql}) LIMIT ${most})`,
  );
  return { rows, shares: columns.map(({ name }, index) => [name, (rows - (counts[index] ?? 0)) / Math.max(1, rows)]) };
}

/** Only the columns that lack something, the emptiest first. */
function asRates(shares: CountedMissing['shares'], isEstimate: boolean): MissingRates | undefined {
  const kept = shares.filter(([, share]) => share > 0).sort((a, b) => b[1] - a[1]);
  return kept.length > 0 ? { columns: Object.fromEntries(kept.slice(0, MOST_COLUMNS_KEPT)), isEstimate } : undefined;
}

/** What a stage has of an earlier step's table. There is no `sql` if it would be costly to read again. */
type Peek = (id: string) => { readonly sql?: string; readonly measured?: Measurements };

/** `rows` is 0 where they have not been counted yet. */
export async function missingBefore(
  context: StepsContext,
  step: TransformStep,
  { table, rows }: { table: InputTable; rows: number },
  peek: Peek,
): Promise<MissingRates | undefined> {
  const columns = await filledColumns(context, step);
  if (columns.length === 0) return undefined;
  const most = rowsToCount(step.inputColumns.length);
  if (rows > most && !table.isRereadable) return asRates(await estimate(context, step.input, columns, peek), true);
  const counted = await countMissing(context.session, await table.rereadable(), columns, most + 1);
  return asRates(counted.shares, counted.rows > most);
}

/** A column is left out if a step that has not been evaluated yet computes it. */
async function estimate(
  context: StepsContext,
  { base, joins }: Recipe,
  columns: readonly Column[],
  peek: Peek,
): Promise<[string, number][]> {
  const { session, bound, record, saved } = context;
  const shares: [string, number][] = [];
  const left = new Map(columns.map((column) => [column.name, column]));
  for (const step of joins.map((id) => stepById(bound.steps, id))) {
    const { sql, measured: { match } = {} } = peek(step.id);
    if (step.role !== 'assembler' || sql === undefined || !match) continue;
    const added = step.join.added.filter(({ name }) => left.delete(name));
    if (added.length === 0) continue;
    const named = added.map((it) => `${quoteName(it.source)} AS ${quoteName(it.name)}`);
    const own = await countMissing(
      session,
      `SELECT ${named.join(', ')} FROM (${sql})`,
      added,
      rowsToCount(added.length),
    );
    const matched = match.matched / Math.max(1, match.samples);
    for (const [index, [name, share]] of own.shares.entries())
      if (!added[index]?.isCount) shares.push([name, 1 - matched * (1 - share)]);
  }
  const [rest, step, { sql }] = [[...left.values()], stepById(bound.steps, base), peek(base)];
  if (rest.length > 0 && sql !== undefined)
    return [...shares, ...(await countMissing(session, sql, rest, rowsToCount(rest.length))).shares];
  if (rest.length === 0 || step.role !== 'transform') return shares;
  const transform = await prepareBound(record, step, saved.get(base));
  const names = new Map(rest.map(({ name }) => [nameBefore(transform, name), name]));
  const sources = step.inputColumns.filter(({ name }) => names.has(name));
  const earlier = await estimate(context, step.input, sources, peek);
  return [...shares, ...earlier.map(([name, share]): [string, number] => [names.get(name) ?? name, share])];
}
