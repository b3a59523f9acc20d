import { Cursor } from './cursor.js';
import { HoconParser } from './hocon-parser.js';
import { parseJson } from './parse-json.js';
import { parseProperties } from './parse-properties.js';
import type { Document, Scope } from './syntax-tree.js';

/** Parses one file in the format that its extension names; any other extension means HOCON. */
export function parseDocument(text: string, file: string, includePoint: Scope, decimalKeys: boolean): Document {
  const cursor = new Cursor(text, file);
  if (/\.json$/i.test(file)) return { root: parseJson(cursor), includes: [], references: [] };
  if (/\.properties$/i.test(file)) return { root: parseProperties(cursor), includes: [], references: [] };
  return new HoconParser(cursor, includePoint, decimalKeys).parseDocument();
}
