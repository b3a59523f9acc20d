import { cached } from './cached.js';
import { type Json, parseJson, printJson } from './json-tree.js';

/** A key, an index, or `EVERY` item. */
type Step = string | number;
const EVERY = -1;

/** Spark skips blanks before a name or an index. */
export const STEP = /\.\s*([^.[\s][^.[]*)|\['\s*([^'?\s][^'?]*)'\]|\[\s*(\d{1,9})\]|\[\*\]/gy;

/** Null if Spark would find nothing by it. */
const stepsOf = cached((path): Step[] | null => {
  const found = [...path.slice(1).matchAll(STEP)];
  if (`$${found.map(([text]) => text).join('')}` !== path) return null;
  const steps = found.map(([, dotted, quoted, index]) => dotted ?? quoted ?? Number(index ?? EVERY));
  return steps.includes('*') ? null : steps;
});

/** `raw` text has no quotes, and the items of a `flat` array stand for it. */
type Style = 'raw' | 'quoted' | 'flat';

/** An array that is written for matches that were not found is no match, but Spark leaves it in the text. */
interface Found {
  readonly texts: readonly string[];
  readonly isMatch: boolean;
}

const NOTHING: Found = { texts: [], isMatch: false };

const together = (all: readonly Found[]): Found => ({
  texts: all.flatMap(({ texts }) => texts),
  isMatch: all.some(({ isMatch }) => isMatch),
});

function find(json: Json, steps: readonly Step[], style: Style): Found {
  const [step, ...rest] = steps;
  if (step === undefined) {
    if (json.kind === 'array' && style === 'flat') return together(json.items.map((item) => find(item, [], style)));
    return { texts: [json.kind === 'string' && style === 'raw' ? json.text : printJson(json)], isMatch: true };
  }
  if (typeof step === 'string') {
    const values = json.kind === 'object' ? json.entries.filter(([key, it]) => key === step && !isNull(it)) : [];
    const all = values.map(([, value]) => find(value, rest, style));
    return all.find(({ isMatch }) => isMatch) ?? together(all);
  }
  if (json.kind !== 'array') return NOTHING;
  if (step !== EVERY) {
    const item = json.items[step];
    return item ? find(item, rest, rest[0] === EVERY ? 'quoted' : style) : NOTHING;
  }
  const isDouble = rest[0] === EVERY;
  const inner = isDouble || style === 'flat' ? 'flat' : 'quoted';
  const all = json.items.map((item) => find(item, isDouble ? rest.slice(1) : rest, inner));
  const { texts, isMatch } = together(all);
  // One match stands alone, unless it is itself inside an array of matches.
  if (isDouble || style === 'quoted' || all.filter((it) => it.isMatch).length > 1)
    return { texts: [`[${texts.join(',')}]`], isMatch };
  return isMatch ? { texts: [texts.join(',')], isMatch } : NOTHING;
}

const isNull = (json: Json): boolean => json.kind === 'word' && json.text === 'null';

export function getJsonObject(text: string, path: string): string | null {
  const steps = stepsOf(path);
  const json = steps && parseJson(text, ['singlequotes', 'unquotedcontrolchars']);
  const { texts, isMatch } = json ? find(json, steps, 'raw') : NOTHING;
  return isMatch ? texts.join(',') : null;
}
