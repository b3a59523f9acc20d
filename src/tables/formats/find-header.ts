import { listSome } from '../../base/text/suggest.js';
import { findRepeatedName, sameName } from '../../plan/data-type.js';
import { parseSchema } from '../../plan/parse-type.js';
import type { TableOptions } from '../../plan/table-options.js';
import { looksLikeValue } from './column-guess.js';
import { type Sample, SEPARATOR_LINE } from './find-punctuation.js';
import { lineOf, shown, unreadable } from './problems.js';
import type { TextRecord } from './record-splitter.js';

interface Heading {
  /** One for each cell of a row. */
  readonly names: readonly string[];
  readonly header?: TextRecord;
  /** A line above the header that is left out. */
  readonly title?: TextRecord;
}

export const positionName = (index: number): string => `_c${index}`;

export function findHeader(location: string, sample: Sample, options: TableOptions): Heading {
  const declared = options.schema === undefined ? undefined : parseSchema(options.schema).map(({ name }) => name);
  const records = sample.records.filter(
    ({ line, cells }) => line > 1 || !SEPARATOR_LINE.test(cells.join(sample.punctuation.delimiter)),
  );
  const [first] = records;
  if (!first) return { names: declared ?? [] };
  const headless = { names: declared ?? first.cells.map((_, index) => positionName(index)) };
  if (options.header === false) return headless;

  const isTitle = ({ cells }: TextRecord): boolean => sample.width > 1 && cells.slice(1).every((it) => !it.trim());
  const header = records.find((record) => !isTitle(record)) ?? first;
  const title = header === first ? undefined : first;
  const where = lineOf(location, header.line);
  const names = header.cells.map((cell, index) => cell.trim() || positionName(index));
  if (declared) {
    const isNamed = (name: string): boolean => names.some((other) => sameName(name, other));
    if (!declared.some(isNamed) && options.header === undefined) return headless;
    if (!declared.every(isNamed)) {
      const isInOrder = declared.every((name, index) => !isNamed(name) || sameName(name, names[index] ?? ''));
      if (options.header && isInOrder && declared.length === names.length) return { names: declared, header, title };
      const cause = `the header has ${listSome(names)}, and schema has ${listSome(declared)}.`;
      throw unreadable(where, cause, 'Make the names agree, or set header: false if this line is a row.');
    }
  } else if (options.header === undefined) {
    const value = header.cells.find(looksLikeValue);
    if (value !== undefined) {
      const remedy = 'Set header: true if it names the columns, or else header: false or schema.';
      throw unreadable(where, `it has ${shown(value)}, so it may be a row and not a header.`, remedy);
    }
  }
  const repeated = findRepeatedName(names);
  if (!repeated) return { names, header, title };
  const cause = `the header has "${repeated[0]}" and "${repeated[1]}", and column names ignore case.`;
  throw unreadable(where, cause, 'Rename one, or set header: false if this is a row.', 'COLUMN_CLASH');
}
