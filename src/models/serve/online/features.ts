// POST /features, and Feast's POST /get-online-features.
import { z } from 'zod';
import { badUsage, FeatureflowError } from '../../../base/errors.js';
import { suggest } from '../../../base/text/suggest.js';
import type { Json } from '../../../engine/plain-value.js';
import { namesOf } from '../../../plan/columns.js';
import { AnswerWriter } from '../answer-writer.js';
import { fieldsOf, inRow, MOST_ROWS, readRequest, rowList } from '../request.js';
import { type CurrentDays, datesOf, type FlowDay, keysOf, onOneDay, type ServedFlow } from './served-flow.js';

/** Is told how many of a request's keys a flow had. */
export type Tally = (flow: string, asked: number, found: number) => void;

/** The columns that a request wants of one flow: what it calls each, and their places in a row. */
interface Wanted {
  readonly day: FlowDay;
  readonly names: string[];
  readonly places: number[];
}

const names = z.array(z.string()).min(1).max(100_000);
const featuresRequest = z.strictObject({ rows: rowList, columns: names.optional() });
const FEATURES_USAGE = 'Send {"rows": [{"uid": 42}], "columns": ["spend_7d"]}, where columns may be left out.';

export function answerFeatures(
  flows: readonly ServedFlow[],
  body: Buffer,
  mostBytes: number,
  tally: Tally,
): Promise<Buffer[]> {
  const { rows, columns } = readRequest(body, featuresRequest, FEATURES_USAGE);
  return onOneDay(flows, async (current) => {
    const { days, unavailable } = current;
    if (!columns && unavailable[0]) throw unavailable[0].error;
    const wanted = wantedOf(
      current,
      columns ?? [...new Set(days.flatMap(({ day }) => namesOf(day.columns).filter((it) => !day.keys.includes(it))))],
    );
    const asked = wanted.length > 0 ? wanted : days.map((day) => ({ day, names: [], places: [] }));
    const known = keysOf(current);
    const given = rows.map((row, index) => inRow(index, () => fieldsOf(row, known, 'a key')));
    // The keys come first, as the table has them.
    const taken = new Set(asked.flatMap((it) => it.names));
    for (const { day, names: own, places } of asked) {
      const keys = day.day.keys.filter((key) => !taken.has(key) && taken.add(key));
      own.unshift(...keys);
      places.unshift(...keys.map((key) => day.places.get(key.toLowerCase()) ?? 0));
    }
    const valuesAt = await lookUpAll(asked, given, mostBytes, tally);
    const labels = asked.flatMap((it) => it.names).map((name, at) => `${at > 0 ? ',' : ''}${JSON.stringify(name)}:`);
    const writer = new AnswerWriter('{"rows":[', mostBytes);
    const found = rows.map((_, index) => {
      const parts = valuesAt(index);
      if (parts.includes(undefined)) return !writer.add('null');
      let [text, at] = ['{', 0];
      for (const values of parts)
        for (const value of values ?? [])
          text += (labels[at++] ?? '') + (typeof value === 'number' ? String(value) : JSON.stringify(value));
      return writer.add(`${text}}`);
    });
    return writer.end({ found, dates: datesOf(asked.map((it) => it.day)) });
  });
}

const feastRequest = z.object({
  features: names,
  entities: z.custom<Record<string, unknown[]>>(
    (it) => typeof it === 'object' && it !== null && Object.values(it).every(Array.isArray),
  ),
  full_feature_names: z.boolean().nullish(),
});
const FEAST_USAGE = 'Send {"features": ["flow:column"], "entities": {"uid": [42]}}.';
const NEVER = '1970-01-01T00:00:00Z';

/** The answer is by column, keys first. */
export function answerFeast(
  flows: readonly ServedFlow[],
  body: Buffer,
  mostBytes: number,
  tally: Tally,
): Promise<Buffer[]> {
  const { features, entities, full_feature_names: isFull } = readRequest(body, feastRequest, FEAST_USAGE);
  const lists = Object.entries(entities);
  const [rowCount = 0, other] = new Set(lists.map(([, list]) => list.length));
  if (other !== undefined || rowCount > MOST_ROWS)
    throw badUsage(`the entities must be lists of one length, of at most ${MOST_ROWS}.`, FEAST_USAGE);
  const given = Array.from(
    { length: rowCount },
    (_, row) => new Map(lists.map(([key, list]) => [key.toLowerCase(), list[row]])),
  );
  return onOneDay(flows, async (current) => {
    const wanted = wantedOf(current, features);
    if (features.length * rowCount > mostBytes / 32)
      throw badUsage('it asks for too many values.', 'Send fewer entities.');
    const valuesAt = await lookUpAll(wanted, given, mostBytes, tally);
    const rows = given.map((_, index) => valuesAt(index));
    const writer = new AnswerWriter('{"results":[', mostBytes);
    const add = (values: readonly unknown[], time: string): boolean =>
      writer.add(
        JSON.stringify({
          values,
          statuses: values.map((it) => (it === undefined ? 'NOT_FOUND' : 'PRESENT')),
          event_timestamps: values.map((it) => (it === undefined ? NEVER : time)),
        }),
      );
    for (const [, list] of lists) add(list, NEVER);
    const shown = features.map((feature) => {
      const part = wanted.findIndex((it) => it.names.includes(feature));
      const { day: own, names: all = [], places = [] } = wanted[part] ?? {};
      const at = all.indexOf(feature);
      add(
        rows.map((row) => row[part]?.[at]),
        `${own?.day.date ?? ''}T00:00:00Z`,
      );
      return `${isFull ? `${own?.flow.name ?? ''}__` : ''}${own?.day.columns[places[at] ?? 0]?.name ?? ''}`;
    });
    return writer.end({ metadata: { feature_names: [...lists.map(([key]) => key), ...shown] } });
  });
}

/** A name is a column's, or `flow:column`. Flows that none is wanted of are left out. */
function wantedOf({ days, unavailable }: CurrentDays, asked: readonly string[]): Wanted[] {
  const all = days.map((day): Wanted => ({ day, names: [], places: [] }));
  for (const name of new Set(asked)) {
    const offers = all.flatMap((wanted) => {
      const { flow, places } = wanted.day;
      const place =
        places.get(name.toLowerCase()) ??
        (name.startsWith(`${flow.name}:`) ? places.get(name.slice(flow.name.length + 1).toLowerCase()) : undefined);
      return place === undefined ? [] : { wanted, place };
    });
    const [offer, rival] = offers;
    const shown = name.slice(0, 80);
    if (!offer) {
      const isNamed = ({ flow }: { readonly flow: ServedFlow }): boolean => name.startsWith(`${flow.name}:`);
      const mayHave = unavailable.find(isNamed) ?? (days.some(isNamed) ? undefined : unavailable[0]);
      if (mayHave) throw mayHave.error;
      const remedy = suggest(
        shown.replace(/^.*:/, ''),
        days.flatMap(({ day }) => namesOf(day.columns)),
        'There are',
      );
      throw new FeatureflowError({ code: 'COLUMN_NOT_FOUND', cause: `no flow serves a column "${shown}".`, remedy });
    }
    if (
      rival &&
      !offers.every(({ wanted: { day }, place }) => day.day.keys.includes(day.day.columns[place]?.name ?? ''))
    ) {
      const [first, second] = [offer, rival].map(({ wanted }) => wanted.day.flow.name);
      const remedy = `List the columns, and write this one as "${first}:${shown}".`;
      throw new FeatureflowError({
        code: 'COLUMN_CLASH',
        cause: `both "${first}" and "${second}" have a column "${shown}".`,
        remedy,
      });
    }
    offer.wanted.names.push(name);
    offer.wanted.places.push(offer.place);
  }
  return all.filter((it) => it.names.length > 0);
}

/** Gives a function from a row's index to each flow's values, which are undefined where it lacks the key. */
async function lookUpAll(
  wanted: readonly Wanted[],
  rows: readonly ReadonlyMap<string, unknown>[],
  mostBytes: number,
  tally: Tally,
): Promise<(index: number) => (Json[] | undefined)[]> {
  const readers = await Promise.all(
    wanted.map(async ({ day, places }) => {
      const read = await day.requireFresh().lookUp(
        rows.map((row, index) => inRow(index, () => day.keyOf(row))),
        mostBytes,
      );
      tally(day.flow.name, rows.length, rows.filter((_, index) => read(index, [])).length);
      return (index: number) => read(index, places);
    }),
  );
  return (index) => readers.map((read) => read(index));
}
