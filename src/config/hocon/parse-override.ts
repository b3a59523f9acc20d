import { FeatureflowError, type Place } from '../../base/errors.js';
import { Cursor, syntaxError } from './cursor.js';
import { HoconParser } from './hocon-parser.js';
import { readPath } from './read-path.js';
import { type Document, type Node, type ObjectNode, ROOT_SCOPE } from './syntax-tree.js';
import { kindOfUnquoted, takeSpaces } from './tokens.js';

/** Parses the `a.b=c` of a `--set`. */
export function parseOverride(override: string, decimalKeys: boolean): Document {
  // A quoted part of the key may hold "=" itself.
  const keyText = /^(?:"(?:[^"\\]|\\.)*"|[^="])*(?==)/.exec(override)?.[0] ?? override.split('=')[0] ?? '';
  const place: Place = { file: `--set ${keyText.trim()}`.trim(), line: 0, column: 0 };
  if (keyText === override || keyText.trim() === '') {
    const remedy = 'Write it as --set key=value, such as --set output.path=out.';
    throw new FeatureflowError({ code: 'USAGE', place, cause: 'expected a key, "=" and a value.', remedy });
  }
  const [topLevelKey = '', ...rest] = parseKey(new Cursor(keyText.trim(), place.file, 'command line'), decimalKeys);

  const text = override.slice(keyText.length + 1);
  const parser = new HoconParser(new Cursor(text, place.file, 'command line'), ROOT_SCOPE, decimalKeys);
  const value: Node = /^[[{"]/.test(text)
    ? parser.parseLoneValue({ path: [topLevelKey, ...rest], topLevelKey })
    : { kind: kindOfUnquoted(text), text, place };

  const nested = rest.reduceRight((inner, key) => wrap(key, inner, place), value);
  return { root: wrap(topLevelKey, nested, place), includes: parser.includes, references: parser.references };
}

/** The top-level key that a `--set` overrides. */
export const overriddenKey = (override: string): string =>
  parseOverride(override, true).root.entries.flatMap((it) => (it.kind === 'field' ? it.key : []))[0] ?? '';

function parseKey(cursor: Cursor, decimalKeys: boolean): string[] {
  const path = readPath(cursor, decimalKeys);
  takeSpaces(cursor);
  if (path.length > 0 && cursor.peek() === '') return path.map(({ key }) => key);
  throw syntaxError(
    cursor.place(),
    `the key cannot hold ${cursor.describeNext()}.`,
    'Write a path such as steps.0.name, with double quotes around a part that holds special characters.',
  );
}

function wrap(key: string, value: Node, place: Place): ObjectNode {
  const object: ObjectNode = { kind: 'object', entries: [{ kind: 'field', key, keyPlace: place, value }], place };
  const [, index, innerIndex] = /^(-?\d+)(?:\.(\d+))?$/.exec(key) ?? [];
  if (index === undefined) return object;
  // Over a list, the decimal key 0.1 can only mean item 1 of item 0.
  const item = innerIndex === undefined ? value : wrap(innerIndex, value, place);
  return { ...object, itemOverride: { index: Number(index), value: item } };
}
