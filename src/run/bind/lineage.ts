import { markedColumns } from '../../operators/column-slots.js';
import type { Join } from '../../operators/join/bind-join.js';
import type { Transform } from '../../operators/transform.js';
import { type Column, type Marks, marksOf, sameName } from '../../plan/data-type.js';
import type { Recipe } from '../../plan/stages.js';
import { labelOf, type OperatorCall, type Step } from '../../plan/step.js';
import type { ColumnLineage } from '../state/manifest.js';

interface TracedColumn extends Column {
  /** The step that wrote these values, and the name that it gave them. A rename keeps it, and a reused name does not. */
  readonly identity: { readonly step: string; readonly madeAs: string };
  /** The id of the step since which it has had these values, in these rows, under this name. */
  readonly since: string;
  /** The step that added it, as messages name it. */
  readonly origin: string;
  readonly history: Omit<ColumnLineage, 'column' | keyof Marks>;
  /** Whether it is among the `computed` columns of the step that wrote it. */
  readonly isComputed: boolean;
}

/** Where the table that a step reads comes from. */
export interface TableOrigin {
  /** The locations that it is read from. */
  readonly tables: readonly string[];
  /** For a query over a flow's output: the columns that it computes, and does not just pass on. */
  readonly computed?: readonly string[];
}

/** A column of a query's result, and what its values come from: columns of steps, and the locations of stored tables. */
export interface QueryColumn extends Column {
  readonly sources: readonly TracedColumn[];
  readonly tables: readonly string[];
  /** The one source, if it has its very values. */
  readonly passed?: TracedColumn;
}

/** What one step has done to the table. */
interface Entry {
  /** The smallest recipe that has its columns. */
  readonly recipe: Recipe;
  /** For a join, those that it adds. Otherwise the whole table. */
  readonly columns: readonly TracedColumn[];
  readonly keys: readonly TracedColumn[];
}

type NamedStep = Pick<Step, 'id' | 'name'>;

/** The table after some step: its columns, and which steps their values depend on. */
export class Lineage {
  private constructor(
    readonly columns: readonly TracedColumn[],
    readonly recipe: Recipe,
    /** For each step so far, in order. */
    private readonly entries: ReadonlyMap<string, Entry>,
  ) {}

  /** `known` is the lineage that a checkpoint has kept. */
  static start(
    step: NamedStep,
    columns: readonly Column[],
    origin: TableOrigin,
    known?: readonly ColumnLineage[],
  ): Lineage {
    const traced = trace(step, columns, origin).map((it, index) => ({ ...it, history: known?.[index] ?? it.history }));
    return Lineage.rebased(step, traced, new Map());
  }

  private static rebased({ id }: NamedStep, columns: readonly TracedColumn[], earlier: Lineage['entries']): Lineage {
    const recipe = { base: id, joins: [] };
    return new Lineage(columns, recipe, new Map([...earlier, [id, { recipe, columns, keys: [] }]]));
  }

  /** `input` is the smallest recipe that has the join's keys, so that other steps can change, or run beside the join. */
  join(step: NamedStep, join: Join, origin: TableOrigin): { after: Lineage; input: Recipe } {
    const keys = this.columns.filter(({ name }) => join.keys.some(({ sample }) => sample.name === name));
    const [input, columns] = [this.recipeFor(keys), trace(step, join.added, origin)];
    const extend = ({ base, joins }: Recipe): Recipe => ({ base, joins: [...joins, step.id] });
    const entries = new Map([...this.entries, [step.id, { recipe: extend(input), columns, keys }]]);
    return { after: new Lineage([...this.columns, ...columns], extend(this.recipe), entries), input };
  }

  transform(step: NamedStep & OperatorCall, transform: Transform, fit?: (column: string) => string): Lineage {
    const { written, renamed, sources, dropsRows } = transform;
    const columns = markedColumns(transform, this.columns, fit);
    const before = new Map(this.columns.map((column) => [column.name, column]));
    const isWritten = new Set(written);
    const allTables = tablesOf(this.columns);
    const traced = trace(step, columns, { tables: allTables }).map((column) => {
      const source = renamed?.get(column.name);
      const earlier = before.get(source ?? column.name);
      if (earlier && !isWritten.has(column.name)) return dropsRows ? { ...earlier, since: step.id } : earlier;
      if (earlier && source !== undefined) return { ...earlier, name: column.name, since: step.id };
      const used = sources?.get(column.name)?.flatMap((name) => before.get(name) ?? []);
      // A user's operator may have read any column.
      const tables = used ? tablesOf(used) : earlier && !step.plugin ? earlier.history.tables : allTables;
      if (!earlier) return { ...column, history: { ...column.history, tables } };
      const history = { ...earlier.history, changedBy: [...earlier.history.changedBy, step.name], tables };
      return { ...column, origin: earlier.origin, history };
    });
    return Lineage.rebased(step, traced, this.entries);
  }

  /** For a query whose result takes the table's place. */
  rewrite(step: NamedStep, columns: readonly QueryColumn[], { computed }: TableOrigin): Lineage {
    const traced = columns.flatMap(({ name, type, passed, sources, tables, ...marks }) => {
      if (passed) return { ...passed, name, since: step.id };
      const earlier = sources.find((it) => sameName(it.name, name));
      const origin = { tables: [...new Set([...tablesOf(sources), ...tables])], computed };
      return trace(step, [{ name, type, ...marks }], origin).map((column) => {
        if (!earlier) return column;
        const changedBy = [...earlier.history.changedBy, step.name];
        return {
          ...column,
          origin: earlier.origin,
          history: { ...column.history, step: earlier.history.step, changedBy },
        };
      });
    });
    return Lineage.rebased(step, traced, this.entries);
  }

  plainColumns(): Column[] {
    return this.columns.map((it) => ({ name: it.name, type: it.type, ...marksOf([it]) }));
  }

  /** The columns to which the plan has given other values than a flow's output has under their names. */
  computedNames(): string[] {
    return this.columns.flatMap(({ name, identity, history, isComputed }) =>
      isComputed || identity.madeAs !== name || history.changedBy.length > 0 ? name : [],
    );
  }

  histories(): ColumnLineage[] {
    return this.columns.map(({ name, history, fromFuture, fits }) => ({ ...history, column: name, fromFuture, fits }));
  }

  private recipeFor(keys: readonly TracedColumn[]): Recipe {
    const order = [...this.entries.keys()];
    const needed = keys.flatMap(({ since }) => this.entries.get(since)?.recipe ?? []);
    const base = order.findLast((id) => needed.some((recipe) => recipe.base === id)) ?? this.recipe.base;
    const joins = order
      .slice(order.indexOf(base) + 1)
      .filter((id) => needed.some((recipe) => recipe.joins.includes(id)));
    return this.hasKeys({ base, joins }, keys) ? { base, joins } : this.recipe;
  }

  /** A recipe leaves out renames and drops, so in it a key's name may also mean an earlier column. */
  private hasKeys({ base, joins }: Recipe, keys: readonly TracedColumn[]): boolean {
    const entries = [base, ...joins].flatMap((id) => this.entries.get(id) ?? []);
    const columns = entries.flatMap((entry) => entry.columns);
    return [...keys, ...entries.flatMap((entry) => entry.keys)].every((key) => {
      const [found, ...namesakes] = columns.filter(({ name }) => sameName(name, key.name));
      return found?.identity === key.identity && namesakes.length === 0;
    });
  }
}

export function tablesOf(columns: readonly TracedColumn[]): string[] {
  return [...new Set(columns.flatMap(({ history }) => history.tables))];
}

function trace(step: NamedStep, columns: readonly Column[], { tables, computed = [] }: TableOrigin): TracedColumn[] {
  return columns.map(({ name, type, fromFuture, fits }) => ({
    name,
    type,
    fromFuture,
    fits,
    identity: { step: step.id, madeAs: name },
    since: step.id,
    origin: labelOf(step),
    history: { step: step.name, changedBy: [], tables },
    isComputed: computed.includes(name),
  }));
}
