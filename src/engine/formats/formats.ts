import type { Format } from '../../plan/table-options.js';
import { csv } from './csv.js';
import { hive } from './hive.js';
import { json } from './json.js';
import { libsvm } from './libsvm.js';
import { orc } from './orc.js';
import { parquet } from './parquet.js';
import type { TableFormat } from './table-format.js';

export const TABLE_FORMATS: Record<Format, TableFormat> = { parquet, orc, json, csv, hive, libsvm };
