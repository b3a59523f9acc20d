import { FeatureflowError } from '../../base/errors.js';
import { RowQuery } from '../../engine/row-query.js';
import type { SessionSettings } from '../../engine/session.js';
import type { RowFunction, State, Transform } from '../../operators/transform.js';
import { namesOf } from '../../plan/columns.js';
import { type Column, findNamed } from '../../plan/data-type.js';
import { type Row, rowCopier } from '../../plan/value.js';

/** One step, ready to serve: by its function of one row if it has one, and else by its SQL. */
export interface ServedStep {
  readonly name: string;
  readonly input: readonly Column[];
  readonly transform: Transform;
  readonly state: State;
  readonly rowFunction?: RowFunction;
}

/** `indexOf` gives what errors call a row. */
type Phase = (rows: readonly object[], indexOf: (at: number) => number) => Row[] | Promise<Row[]>;

/** Waking a second thread takes longer than a request's rows do. A request cannot ask for more memory than this. */
const LIMITS = { threads: 1, memoryLimit: 2 ** 29 };

/** Steps of one kind that follow one another are one function, or one query. */
export function phasesOf(
  read: (given: unknown) => Row,
  steps: readonly ServedStep[],
  settings: SessionSettings,
): Phase[] {
  const groups: ServedStep[][] = [[]];
  for (const step of steps) {
    // The first group reads the caller's rows, and every other one from it is functions.
    if ((step.rowFunction !== undefined) !== (groups.length % 2 === 1)) groups.push([]);
    groups.at(-1)?.push(step);
  }
  return groups.map((group, index) =>
    index % 2 === 1
      ? bySql(group, settings)
      : byFunctions([...(index === 0 ? [read] : []), ...group.flatMap((step) => step.rowFunction ?? [])]),
  );
}

const blamed = (error: unknown, index: number): unknown =>
  error instanceof FeatureflowError ? error.within({ step: `rows[${index}]` }) : error;

function byFunctions(functions: readonly RowFunction[]): Phase {
  return (rows, indexOf) =>
    rows.map((given, index) => {
      try {
        return functions.reduce((row, next) => next(row), given as Row);
      } catch (error) {
        throw blamed(error, indexOf(index));
      }
    });
}

/** Only the columns that the steps read or replace go through DuckDB. */
function bySql(steps: readonly ServedStep[], settings: SessionSettings): Phase {
  const [input, columns] = [steps[0]?.input ?? [], steps.at(-1)?.transform.columns ?? []];
  const among = (all: readonly Column[], names: readonly string[]): Column[] => [
    ...new Set(names.flatMap((name) => findNamed(all, name) ?? [])),
  ];
  const written = steps.flatMap(({ transform }) => transform.written);
  const read = steps.flatMap(({ transform }) => transform.reads ?? []);
  const outputs = among(columns, written);
  const copy = rowCopier(namesOf(columns), namesOf(outputs));
  const query = new RowQuery({ ...settings, ...LIMITS }, among(input, [...read, ...written]), outputs, (from) =>
    steps.reduce((sql, { transform, state }) => transform.extend?.(sql, state) ?? sql, from),
  );
  const phase = async (rows: readonly Row[], indexOf: (at: number) => number): Promise<Row[]> => {
    try {
      return (await query.run(rows)).map((own, index) => Object.assign(copy(rows[index] ?? {}), own));
    } catch (error) {
      if (!(error instanceof FeatureflowError) || rows.length <= 1)
        throw rows.length > 0 ? blamed(error, indexOf(0)) : error;
      // By halves, to name the row.
      const half = rows.length >> 1;
      return [
        ...(await phase(rows.slice(0, half), indexOf)),
        ...(await phase(rows.slice(half), (at) => indexOf(half + at))),
      ];
    }
  };
  return phase as Phase;
}
