import type { Place } from '../../../base/errors.js';
import { Limiter } from '../../../base/limiter.js';
import { mapped } from '../../../base/text/mapped-text.js';
import type { Dialect } from '../../../base/text/sql-tokens.js';
import { iterateRows } from '../../../engine/select-rows.js';
import type { AssemblyTable } from '../../../operators/plugins/assembly.js';
import type { Step } from '../../../plan/step.js';
import type { Row } from '../../../plan/value.js';
import { readPartsSql } from '../../../tables/parquet.js';
import { futureNames } from '../../bind/marked-columns.js';
import { nameableInputs } from '../../lifecycle/child-run.js';
import { loadTable } from '../load-table.js';
import type { LateContext } from './compute-late.js';

/** The tables that an assembly sees. It may read them side by side, and a session does one thing at a time. */
export class AssemblyTables {
  readonly inputs: ReadonlyMap<string, AssemblyTable>;
  private readonly turns = new Limiter(1);
  private readonly queries = new WeakMap<object, () => Promise<string | null>>();
  /** The locations that what it has read comes from. */
  readonly origins = new Set<string>();
  /** The names of the columns that it has read and that are from the future. */
  readonly future = new Set<string>();

  constructor(
    private readonly context: LateContext,
    private readonly step: Step,
  ) {
    this.inputs = new Map(
      step.inputs.flatMap(({ name, step: id }) => {
        const { files = [], folder = '', checkpoint } = context.needs.get(id) ?? {};
        const open = (): Promise<string | null> => {
          for (const location of context.binder.provenance.originsOf(folder) ?? []) this.origins.add(location);
          for (const column of futureNames(checkpoint?.late?.lineage)) this.future.add(column);
          return Promise.resolve(files.length > 0 ? readPartsSql(files) : null);
        };
        return checkpoint?.late?.hasTable ? [[name, this.tableOf(open)] as const] : [];
      }),
    );
  }

  sql(text: string, dialect: Dialect, place: Place): AssemblyTable {
    const { session, binder, needs } = this.context;
    const evaluate = async (): Promise<string> => {
      const source = { kind: 'sql', sql: mapped({ text, place, verbatim: false }), dialect } as const;
      const { table, origin } = await binder.read(this.step, source, nameableInputs(this.step, needs));
      for (const location of origin.tables) this.origins.add(location);
      for (const column of table.columns) if (column.fromFuture) this.future.add(column.name);
      const name = session.uniqueName();
      await loadTable(this.context, this.step.id, table, name);
      return `SELECT * FROM ${name}`;
    };
    let evaluated: Promise<string> | undefined;
    return this.tableOf(() => (evaluated ??= this.turns.run(evaluate)));
  }

  /** Undefined if `value` is not one of these tables. */
  queryOf(value: object): Promise<string | null> | undefined {
    return this.queries.get(value)?.();
  }

  /** Waits for reads that the assembly began and did not wait for. */
  settled(): Promise<void> {
    return this.turns.run(() => Promise.resolve());
  }

  private tableOf(queryOf: () => Promise<string | null>): AssemblyTable {
    const read = async (): Promise<Iterable<Row>> => {
      const query = await queryOf();
      return query === null ? [] : this.turns.run(() => iterateRows(this.context.session, query));
    };
    const table: AssemblyTable = {
      rows: async () => [...(await read())],
      async *[Symbol.asyncIterator]() {
        yield* await read();
      },
    };
    this.queries.set(table, queryOf);
    return table;
  }
}
