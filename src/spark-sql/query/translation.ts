import { type FeatureflowError, formatPlace } from '../../base/errors.js';
import { type MappedText, placeAt } from '../../base/text/mapped-text.js';
import type { Column } from '../../plan/data-type.js';
import { tooLarge } from '../faults.js';
import type { Definition } from '../functions/definition.js';
import { findFunction } from '../functions/function-table.js';
import { definitionOf, type QueryFunction } from '../query-function.js';
import type { Settings } from '../syntax/settings.js';
import type { TableName } from '../syntax/tree.js';
import { HERE } from '../values/marks.js';
import type { Value } from '../values/value.js';

export interface TranslationOptions extends Settings {
  readonly sql: MappedText;
  readonly zone: string;
  readonly functions?: readonly QueryFunction[];
}

export type TableColumn = Column & Pick<Value, 'charLength' | 'isPlainText'>;

/** The column of a stored table that `input_file_name()` reads. */
export const FILE_COLUMN = '__featureflow_file';

/** What a table's name stands for. */
export interface TableView {
  /** As DuckDB's SQL names it. */
  readonly view: string;
  readonly columns: readonly TableColumn[];
}

/** A table as it is read in one place, with the names that its columns have there. */
interface TableRead {
  readonly table: TableName;
  readonly view: string;
  readonly columns: readonly { readonly name: string; readonly sql: string }[];
}

const MOST_STEPS = 500_000;
const MOST_CHARACTERS = 200_000_000;
const MOST_DEPTH = 600;

/** What is gathered while one query is translated. */
export class Translation {
  readonly sql: MappedText;
  readonly zone: string;
  readonly settings: Settings;
  readonly reads: TableRead[] = [];
  readonly warnings = new Set<string>();
  /** What the result rests on besides its syntax, by the names in `REVISIONS`. */
  readonly constructs = new Set<string>();
  isVolatile = false;
  /** Whether a row's values depend on which other rows there are, though no syntax shows it. */
  numbersRows = false;
  /** How many seeded random numbers have been drawn so far. */
  draws = 0;
  private readonly functions: ReadonlyMap<string, Definition>;
  private readonly suffixes = new Map<string, number>();
  private steps = 0;
  private characters = 0;
  private depth = 0;

  constructor(
    { sql, zone, functions = [], ...settings }: TranslationOptions,
    readonly viewOf: (table: TableName) => TableView | undefined = () => undefined,
  ) {
    this.sql = sql;
    this.zone = zone;
    this.settings = settings;
    this.functions = new Map(functions.map((given) => [given.name.toLowerCase(), definitionOf(given)]));
  }

  findFunction(name: string): Definition | undefined {
    return this.functions.get(name) ?? findFunction(name);
  }

  /** A quoted name that nothing else in the translation has, so no column ever needs a qualifier or hides another. */
  newName(hint: string): string {
    const stem = /^[a-z]\w{0,40}$/i.test(hint) ? hint.toLowerCase() : 'column';
    let name = stem;
    while (this.suffixes.has(name)) {
      const suffix = (this.suffixes.get(stem) ?? 1) + 1;
      this.suffixes.set(stem, suffix);
      name = `${stem}_${suffix}`;
    }
    this.suffixes.set(name, 1);
    return `"${name}"`;
  }

  /** A column that is to hold `value`. */
  newColumn(hint: string, { type, bound, charLength, isPlainText }: Omit<Value, 'sql'>): Value {
    return { sql: this.newName(hint), type, bound, charLength, isPlainText };
  }

  place(error: FeatureflowError, at: number): FeatureflowError {
    return error.within({ place: placeAt(this.sql, at) });
  }

  placeOf(at: number): string {
    return formatPlace(placeAt(this.sql, at));
  }

  /** Puts a place into the messages that `sql` may raise. */
  withPlace(sql: string, at: number): string {
    return sql.includes(HERE) ? sql.replaceAll(HERE, () => this.placeOf(at).replaceAll("'", "''")) : sql;
  }

  /** Runs one step of the translation, unless there have been too many. Aliases and WITH can multiply a short text. */
  step<Result extends { readonly sql: string }>(action: () => Result): Result {
    if (++this.steps > MOST_STEPS || ++this.depth > MOST_DEPTH) throw tooLarge('the query is too large to translate.');
    const result = action();
    this.depth--;
    this.characters += result.sql.length;
    if (this.characters > MOST_CHARACTERS) throw tooLarge('the query is too large to translate.');
    return result;
  }
}
