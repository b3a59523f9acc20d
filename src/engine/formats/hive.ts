import { delimitedFormat } from './delimited-format.js';

export const hive = delimitedFormat('hive', (options) => ({
  ...options,
  delimiter: options.delimiter ?? '\u0001',
  header: options.header ?? false,
  quote: options.quote ?? '',
  nullValue: options.nullValue ?? '\\N',
}));
