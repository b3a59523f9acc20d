import fs from 'node:fs';
import { loadFlow } from '../../../src/config/load-flow.js';
import { withSession } from '../../../src/engine/session.js';
import { addDays } from '../../../src/plan/day.js';
import { bindPlan } from '../../../src/run/bind/bind-plan.js';
import { resolveDependencies } from '../../../src/run/bind/dependencies.js';
import { StageTables } from '../../../src/run/compute/stage-tables.js';
import { describeStep } from '../../../src/run/compute/step-report.js';
import { runValues } from '../../../src/run/state/run-record.js';
import { openStorage } from '../../../src/storage/open-storage.js';
import { duck, Project } from '../../support/project.js';

export const dayOf = (n) => addDays('2024-03-01', n);
const FOLDER = 'out/.featureflow/.summaries';
const BACK = [1, 3, 7, 12];
export const DAYS = `dependencies.date: [{ key: DAY, formatter: yyyy-MM-dd }
  ${BACK.map((n) => `{ key: D${n}, formatter: yyyyMMdd, offsetDays: -${n} }`).join('\n')}]`;

/** A warehouse with payments by day and a table of shops, and a flow over them that is computed in this process. */
export class History extends Project {
  private writes = 0;

  constructor(readonly layout = {}) {
    super('summaries');
  }

  folderOf(n) {
    return `warehouse/dw.db/pay/dt=${dayOf(n).replaceAll('-', '')}`;
  }

  /** Every write gives other rows. `stray` is the share of events outside their day, and `select` changes the schema. */
  async pay(n, { rows = 150, stray = 0, select = '*', allHaveTimes = false } = {}) {
    const { format = 'parquet', regions = [''] } = this.layout;
    fs.rmSync(this.path(this.folderOf(n)), { recursive: true, force: true });
    for (const region of regions) {
      const salt = ++this.writes;
      const draw = (k, of) => `(hash(i, ${salt}, ${k}) % ${of})::int`;
      const sometimes = (k, sql) => `case when ${draw(k, 12)} > 0 then ${sql} end`;
      const days = `case when ${draw(1, 1000)} < ${1000 * stray} then ${draw(2, 7)} - 5 else 0 end`;
      const time = `timestamp '${dayOf(n)}' + to_days(${days}) + to_minutes(${draw(6, 96)} * 15 + ${draw(7, 2)})`;
      const query = `select ${select} from (select ${sometimes(3, `${draw(4, 3)} + ${n % 2}`)} as uid, ${salt * 1000} + i as id,
        ${allHaveTimes ? time : sometimes(5, time)} as paid_at,
        ${sometimes(8, `case ${draw(9, 400)} when 0 then 'nan'::double when 1 then 3e11 when 2 then 1e-7 else ${draw(10, 9000)} / 100 - 9 end`)} as amount,
        ${sometimes(11, `${draw(12, 50)} - 5`)} as items, ${sometimes(13, `(${draw(14, 999)} / 100)::decimal(7, 2)`)} as price,
        ${sometimes(15, `['007', 'a', 'b'][1 + ${draw(16, n % 3 === 0 ? 1 : 3)}]`)} as shop from range(${rows}) t(i))`;
      const folder = this.path(`${this.folderOf(n)}/${region && `region=${region}`}`);
      fs.mkdirSync(folder, { recursive: true });
      await duck(`copy (${query}) to '${folder}/part-0.${format}'`);
    }
  }

  async shops() {
    const kind = `'k' || (hash(shop, ${++this.writes}) % 2)`;
    await this.table(
      'shops',
      `select shop, ${kind} as kind, ${this.writes % 3} + len(shop) as rate from unnest(['007', 'a', 'a']) t(shop)`,
    );
  }

  summaries() {
    return this.has(FOLDER)
      ? this.files(FOLDER).flatMap((name) => (name.endsWith('.part') ? `${FOLDER}/${name}` : []))
      : [];
  }

  /** The flow's columns and sorted rows on the day `n`, and what its last step says. */
  async compute(n, set = []) {
    const [cwd, date] = [this.dir, dayOf(n)];
    const plan = await loadFlow(this.path('flow.conf'), { cwd, set });
    const runtime = { storage: openStorage(plan.settings), signal: new AbortController().signal };
    const dependencies = await resolveDependencies(runtime, { plan, date, cwd });
    const binding = await bindPlan(runtime, plan, { ...runValues(date, dependencies), cwd }, { action: 'none' });
    // As a worker gets it.
    const bound = JSON.parse(JSON.stringify(binding.bound));
    return withSession(plan.settings, undefined, async (session) => {
      const context = {
        ...runtime,
        session,
        run: { cwd },
        record: { plan, date, dependencies },
        bound,
        saved: new Map(),
      };
      const tables = new StageTables(context, this.path('attempt'));
      let measured;
      for (const step of bound.steps) measured = await tables.compute(step, false);
      const { query } = await tables.wholeTable(bound.result);
      return {
        columns: await session.describe(query),
        rows: await session.rows(`from (${query}) order by all`),
        tableRows: measured.rows,
        summaries: measured.summaries,
        message: describeStep(bound.steps.at(-1), measured),
        warnings: tables.warnings,
      };
    });
  }

  /** Computes the day with summaries, as many times at once as there are `racers`, and holds that against the direct way. */
  async check(n, { racers = 1, tolerance = 1e-9 } = {}) {
    const direct = await this.compute(n, ['settings.summaries=false']);
    expect(direct.summaries).toBeUndefined();
    const results = await Promise.all(Array.from({ length: racers }, () => this.compute(n)));
    for (const { columns, rows, tableRows, warnings } of results) {
      const isNear = (a, b) =>
        typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) < tolerance * (1 + Math.abs(b));
      const snapped = rows.map((row, r) =>
        row.map((value, c) => (isNear(value, direct.rows[r]?.[c]) ? direct.rows[r][c] : value)),
      );
      expect({ columns, rows: snapped, tableRows, warnings }).toEqual({
        ...direct,
        summaries: undefined,
        message: undefined,
      });
    }
    return results[0];
  }
}
