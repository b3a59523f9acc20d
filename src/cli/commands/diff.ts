import { parseSize } from '../../base/config/units.js';
import { badUsage } from '../../base/errors.js';
import { count } from '../../base/text/quantities.js';
import { withSession } from '../../engine/session.js';
import { namesOf } from '../../plan/columns.js';
import { typeName } from '../../plan/data-type.js';
import { dayAt } from '../../plan/day.js';
import type { FlowOptions } from '../../plan/run-options.js';
import { diffTables, isEqual, type TableDiff } from '../../quality/diff/diff-tables.js';
import { type Comparison, sideOf } from '../../quality/diff/sides.js';
import type { DayChoice } from '../../run/environments/compare.js';
import { isWithin, resolveLocation, shortLocation } from '../../storage/location.js';
import { inColumns } from '../columns.js';
import { harmless, print, printJson, say, warningLines } from '../terminal.js';

interface DiffFlags extends Pick<FlowOptions, 'env' | 'set' | 'warehouse' | 'select'>, DayChoice {
  readonly keys?: string;
  readonly tolerance: string;
  readonly memoryLimit?: string;
  readonly out?: string;
  readonly json?: boolean;
}

const FOR_FLOWS = ['date', 'from', 'to', 'set', 'warehouse', 'select'] as const;

const warn = (warnings: readonly string[]): void => warningLines(warnings, process.stderr).forEach(say);

export async function diff(first: string, second: string | undefined, flags: DiffFlags): Promise<number> {
  const cwd = process.cwd();
  const page = flags.out && resolveLocation(flags.out, cwd);
  const tolerance = Number(flags.tolerance || NaN);
  if (!(tolerance >= 0 && tolerance < 1))
    throw badUsage(`--tolerance is "${flags.tolerance}".`, 'Give a share from 0 to below 1, as in 1e-6.');
  const memoryLimit = flags.memoryLimit === undefined ? undefined : parseSize(flags.memoryLimit);
  if (flags.memoryLimit !== undefined && !memoryLimit)
    throw badUsage(`--memory-limit is "${flags.memoryLimit}".`, 'Give a size, as in 2GB.');
  const comparisons = await comparisonsFor(first, second, flags);
  if (page && comparisons.some(({ locations }) => locations.some((it) => isWithin(page, it))))
    throw badUsage(`--out ${page} is in one of the tables.`, 'Name another file.');
  if (page && comparisons.length > 1)
    throw badUsage(`--out takes one table, and there are ${comparisons.length}.`, 'Name one flow.');

  const all: (TableDiff & { name: string })[] = [];
  for (const { name, settings, open, keys: usual, partitions = [] } of comparisons) {
    const own = flags.keys?.split(',').map((it) => it.trim()) ?? usual;
    const keys = own.length > 0 ? [...partitions, ...own] : [];
    await withSession({ ...settings, memoryLimit: memoryLimit ?? settings.memoryLimit }, undefined, async (session) => {
      const sides = await open(session, warn);
      const found = await diffTables(session, sides, { keys, tolerance });
      if (keys.length === 0 && found.rows.added > 0 && found.rows.removed > 0)
        warn(['with no --keys, a row that differs in any digit counts as removed and added.']);
      if (page) {
        const { diffPage } = await import('../../run/inspect/diff-page.js');
        await session.storage.write(page, await diffPage(session, found, sides, dayAt(Date.now(), 'UTC')));
      }
      all.push({ ...found, name });
    });
  }
  const [only] = all.length === 1 ? all : [];
  if (flags.json) printJson(only ? asJson(only) : { tables: all.map((it) => ({ name: it.name, ...asJson(it) })) });
  else {
    const lines = only ? describe(only) : all.flatMap((it) => [`== ${it.name}`, ...describe(it), '']).slice(0, -1);
    print(...[...lines, ...(page ? [`Wrote ${shortLocation(page, cwd)}`] : [])].map(harmless));
  }
  return all.every(isEqual) ? 0 : 1;
}

async function comparisonsFor(first: string, second: string | undefined, flags: DiffFlags): Promise<Comparison[]> {
  const cwd = process.cwd();
  if (flags.env !== undefined) {
    if (second !== undefined)
      throw badUsage('--env compares a flow with production.', 'Name one flow, or leave it out.');
    const { compareEnvironment } = await import('../../run/environments/compare.js');
    const { env, set, warehouse, select } = flags;
    return compareEnvironment(first, { env, set, warehouse, select, cwd }, flags, warn);
  }
  const stray = FOR_FLOWS.find((name) => flags[name] !== undefined);
  if (second === undefined || stray)
    throw badUsage(
      stray ? `--${stray} needs --env.` : 'there is nothing to compare it with.',
      'Name two tables, or a flow and --env NAME.',
    );
  const [before, after] = [resolveLocation(first, cwd), resolveLocation(second, cwd)];
  const open: Comparison['open'] = async (session, tell) => [
    await sideOf(session, session.storage, before, tell),
    await sideOf(session, session.storage, after, tell),
  ];
  return [{ name: second, settings: { timezone: 'UTC' }, locations: [before, after], keys: [], open }];
}

const asJson = ({ columns: { added, removed, retyped }, rows, changed }: TableDiff): object => ({
  columns: { added: namesOf(added), removed: namesOf(removed), retyped: retyped.map(([, { name }]) => name) },
  rows,
  changed: Object.fromEntries(changed.map((it) => [it.after.name, it.rows])),
});

function describe(found: TableDiff): string[] {
  const { columns, rows, keys, examples, changed } = found;
  const table = (head: readonly string[], body: readonly (readonly (string | null)[])[]): string[] =>
    inColumns([head, ...body.map((row) => row.map((it) => it ?? 'NULL'))]).map((line) => `  ${line}`);
  const blocks = [
    [
      ...columns.added.map((it) => `+ ${it.name} ${typeName(it.type)}`),
      ...columns.removed.map((it) => `- ${it.name} ${typeName(it.type)}`),
      ...columns.retyped.map(([a, b]) => `~ ${b.name} was ${typeName(a.type)}, and is ${typeName(b.type)}`),
    ],
    ...(['added', 'removed'] as const).map((side) =>
      rows[side] > 0 ? [`${count(rows[side], 'row')} ${side}`, ...table(keys, examples[side])] : [],
    ),
    ...changed.map((it) => [
      `${it.after.name}: ${count(it.rows, 'row')} changed`,
      ...table([...keys, 'before', 'after'], it.examples),
    ]),
  ];
  const counts = `${count(rows.same, 'row')} the same, ${rows.changed} changed, ${rows.added} added, ${rows.removed} removed`;
  return [
    ...blocks.flatMap((lines) => (lines.length > 0 ? [...lines, ''] : [])),
    `The tables ${isEqual(found) ? 'are equal' : 'differ'}: ${counts}.`,
  ];
}
