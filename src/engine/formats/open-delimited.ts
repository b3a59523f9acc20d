import type { TableOptions } from '../../plan/table-options.js';
import { count } from '../../text/quantities.js';
import type { EngineContext } from '../tables/table.js';
import { findHeader } from './find-header.js';
import { findPunctuation } from './find-punctuation.js';
import { RecordSplitter, type TextRecord } from './record-splitter.js';
import { textChunks, textHead } from './text-chunks.js';
import { lineOf, shown, unreadable } from './unreadable.js';

export interface DelimitedFile {
  readonly names: readonly string[];
  readonly delimiter: string;
  readonly hasHeader: boolean;
  /** What was left out. Complete once the rows are read. */
  readonly warnings: readonly string[];
  /** Batches of records, each with a cell for every name. */
  rows(): AsyncGenerator<TextRecord[]>;
}

export async function openDelimited(
  context: EngineContext,
  location: string,
  options: TableOptions,
): Promise<DelimitedFile> {
  const sample = findPunctuation(location, await textHead(context, location, options.encoding), options);
  const { punctuation } = sample;
  const { names, header, title } = findHeader(location, sample, options);
  const warnings = title
    ? [`${location}: what stands above the header was taken for a title: ${shown(title.cells[0] ?? '')}.`]
    : [];
  const blankLines: number[] = [];

  function isRow({ line, cells }: TextRecord): boolean {
    if (header && line <= header.line) return false;
    // Hive writes an empty string so.
    if (cells.length === 0 && names.length === 1 && !header && punctuation.quote === '') cells.push('');
    if (cells.every((cell) => cell.trim() === '')) {
      const fits = cells.length === names.length;
      // Programs write a row of NULLs so, and spreadsheets, which have headers, a blank row.
      if (fits && (!header || names.length === 1)) return true;
      if (fits || names.length === 1) blankLines.push(line);
      return false;
    }
    if (cells.length !== names.length) {
      throw unreadable(
        lineOf(location, line),
        `it has ${count(cells.length, 'field')} separated by ${shown(punctuation.delimiter)}, and the table has ${count(names.length, 'column')}.`,
        'If the file is whole, check delimiter, quote and schema, and remove notes from above or below the table.',
      );
    }
    if (names.length > 1 && header?.cells.every((name, index) => name === cells[index]?.replace(/^\ufeff/, '')))
      throw unreadable(lineOf(location, line), 'the header is repeated.', 'Remove it, or keep the files apart.');
    return true;
  }

  async function* rows(): AsyncGenerator<TextRecord[]> {
    const splitter = new RecordSplitter(location, punctuation);
    for await (const text of textChunks(context, location, options.encoding))
      yield splitter.split(text, false).filter(isRow);
    yield splitter.split('', true).filter(isRow);
    if (blankLines[0] !== undefined)
      warnings.push(`${location}: left out ${count(blankLines.length, 'blank row')}, from line ${blankLines[0]}.`);
  }

  return { names, delimiter: punctuation.delimiter, hasHeader: header !== undefined, warnings, rows };
}
