import { type Column, sameName } from '../../plan/data-type.js';
import { parseSchema } from '../../plan/parse-type.js';
import type { Format, TableOptions } from '../../plan/table-options.js';
import type { EngineContext } from '../table.js';
import { cellReader } from './cell-reader.js';
import { ColumnGuess, looksLikeValue } from './column-guess.js';
import { DelimitedSurvey } from './delimited-survey.js';
import { type EngineScan, engineScans, type TextFormat } from './engine-scans.js';
import { positionName } from './find-header.js';
import { findPunctuation } from './find-punctuation.js';
import { insertRows, neededColumns } from './insert-rows.js';
import { loadedScan } from './loaded-scan.js';
import { openDelimited } from './open-delimited.js';
import { partWriter } from './part-writer.js';
import { driftWarning } from './problems.js';
import type { ColumnNote, DataFile } from './table-format.js';
import { inAnyEncoding, textHead } from './text-chunks.js';

const MOST_WARNINGS = 5;

/** A format of delimited text, which `defaultsFor` completes a table's options for. */
function delimitedFormat(format: Format, defaultsFor: (options: TableOptions) => TableOptions): TextFormat {
  return {
    async scan(context, files, given, { names } = {}) {
      const options = defaultsFor(given);
      const { columns, warnings, scans, notes } = await inspect(context, files, options);
      const drift = options.schema === undefined ? driftWarning(files, columns) : [];
      const scan = loadedScan(files, { format, options, columns, scans, names }, [
        ...warnings.slice(0, MOST_WARNINGS),
        ...drift,
      ]);
      return [{ ...scan, notes }];
    },

    async count(context, files) {
      let total = 0;
      for (const { location } of files)
        total += await inAnyEncoding((encoding) => countRows(context, location, defaultsFor({ encoding })));
      return total;
    },

    survey: (context, load) =>
      engineScans(context, load.files, load.options.encoding, async (location) => {
        const file = await openDelimited(context, location, load.options, load.names !== undefined);
        const survey = new DelimitedSurvey(file.layout, load.options.nullValue, { columns: neededColumns(load) });
        await survey.run(file, true);
        return survey.reading(load.columns);
      }),

    fill: (context, load, table) =>
      insertRows(context.session, load, table, async function* ({ location }) {
        const file = await openDelimited(context, location, load.options, load.names !== undefined);
        const readers = neededColumns(load).map((column) => ({
          index: file.layout.names.findIndex((name) => sameName(name, column.name)),
          read: cellReader(column, {
            location,
            delimiter: file.layout.punctuation.delimiter,
            nullValue: load.options.nullValue,
          }),
        }));
        for await (const rows of file.rows()) {
          yield rows.map(({ cells, line }) =>
            readers.map(({ index, read }) => (index < 0 ? null : read(cells[index] ?? '', line))),
          );
        }
      }),
  };
}

async function countRows(context: EngineContext, location: string, options: TableOptions): Promise<number> {
  const { records } = findPunctuation(location, await textHead(context, location, options.encoding), options);
  // A checker has no options to settle a doubt with, and this one is about a single row.
  const isHeadless = partWriter(location) === 'Hive' || records[0]?.cells.some(looksLikeValue) === true;
  const file = await openDelimited(context, location, { ...options, header: options.header ?? !isHeadless });
  return new DelimitedSurvey(file.layout, options.nullValue, { columns: [] }).run(file);
}

async function inspect(
  context: EngineContext,
  files: readonly DataFile[],
  options: TableOptions,
): Promise<{ columns: Column[]; warnings: string[]; scans?: EngineScan[]; notes?: ColumnNote[] }> {
  if (options.schema !== undefined) return { columns: parseSchema(options.schema), warnings: [] };
  const guesses = new Map<string, ColumnGuess>();
  const unnamed = new Set<ColumnGuess>();
  const warnings: string[] = [];
  let isUnsplit = false;
  const surveys = new Map<string, DelimitedSurvey>();
  for (const { location } of files) {
    const file = await openDelimited(context, location, options);
    const own = file.layout.names.map((name, index) => {
      const guess = guesses.get(name.toLowerCase()) ?? new ColumnGuess(name);
      guesses.set(name.toLowerCase(), guess);
      if (file.layout.header && name === positionName(index)) unnamed.add(guess);
      return guess;
    });
    const survey = new DelimitedSurvey(file.layout, options.nullValue, { guesses: own });
    await survey.run(file);
    surveys.set(location, survey);
    isUnsplit ||= file.isUnsplit;
    warnings.push(...file.warnings);
  }
  // Spreadsheets leave columns with neither a name nor a value.
  const all = [...guesses.values()].filter((guess) => !(unnamed.has(guess) && guess.isEmpty));
  const columns = all.map((guess) => ({ name: guess.name, type: guess.type(all) }));
  return {
    columns,
    notes: isUnsplit ? [{ name: '', construct: 'csv one column', holdsFor: 'any' }] : [],
    scans: await engineScans(context, files, options.encoding, (location) => surveys.get(location)?.reading(columns)),
    warnings: [...all.flatMap((guess) => guess.warning() ?? []), ...warnings],
  };
}

export const csv = delimitedFormat('csv', (options) => options);

export const hive = delimitedFormat('hive', (options) => ({
  ...options,
  delimiter: options.delimiter ?? '\u0001',
  header: options.header ?? false,
  quote: options.quote ?? '',
  nullValue: options.nullValue ?? '\\N',
}));
