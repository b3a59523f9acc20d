// Completes a request's rows with the model's inputs that they leave out.
import { FeatureflowError } from '../../../base/errors.js';
import type { Json } from '../../../engine/plain-value.js';
import { type DataType, isFloating, isScalar, typeName } from '../../../plan/data-type.js';
import { Unavailable } from '../../../tables/online/online-day.js';
import { requireSameFit } from '../../predict/same-fit.js';
import type { ServedModel } from '../load-model.js';
import { fieldsOf, inRow } from '../request.js';
import type { Tally } from './features.js';
import { type CurrentDays, datesOf, type FlowDay, keysOf } from './served-flow.js';

interface Source {
  readonly day: FlowDay;
  readonly place: number;
  /** To the input's type. */
  readonly cast: (value: Json) => Json;
  /** Whether the model was trained on something that its own flow computed under this name. */
  readonly isDoubtful: boolean;
}

/** JSON has each as text, so one would pass for another, whatever the zone or the encoding. */
const TEXTS: readonly DataType['kind'][] = ['string', 'binary', 'date', 'timestamp', 'timestamp_ntz', 'timestamp_ns'];

/** A model file takes any number or boolean as a double, as it does in a run. */
function castOf(from: DataType, to: DataType): Source['cast'] {
  if (from.kind === 'array' && to.kind === 'array') {
    const cast = castOf(from.element, to.element);
    return (value) => (Array.isArray(value) ? value.map(cast) : value);
  }
  if (from.kind === to.kind || !isScalar(from) || !isFloating(to)) return (value) => value;
  return (value) => (value === null ? null : from.kind === 'float' ? Math.fround(Number(value)) : Number(value));
}

/** By input: where it is looked up. Throws if the model would be given other values than it was trained on. */
export function sourcesOf({ pipeline, needed }: ServedModel, days: readonly FlowDay[]): Map<string, Source> {
  const served = new Set(pipeline.steps.map(({ name }) => name));
  const sources = new Map<string, Source>();
  for (const { name, type } of pipeline.input) {
    const offers = days.flatMap((day) => {
      const place = day.places.get(name.toLowerCase());
      const column = day.day.columns[place ?? -1];
      return place === undefined || !column ? [] : { day, place, column };
    });
    const [offer, rival] = offers;
    if (!offer) continue;
    const { day, column } = offer;
    const refusal = (cause: string, remedy: string): FeatureflowError =>
      new FeatureflowError({ code: 'MODEL_MISMATCH', cause, remedy });
    const isOwnFlow =
      day.flow.name === pipeline.plan?.name || (day.day.modelId !== undefined && day.day.modelId === pipeline.fitId);
    try {
      if (rival && !offers.every((it) => it.day.day.keys.includes(it.column.name)))
        throw refusal(
          `both "${day.flow.name}" and "${rival.day.flow.name}" have the model's input "${name}".`,
          'Rename or drop it in one.',
        );
      if (isOwnFlow && column.steps.some((step) => served.has(step)))
        throw refusal(
          `"${day.flow.name}" has the input "${name}" as the model's own steps wrote it, and they would be applied to it again.`,
          'Give those steps outputCols, or serve the flow that the model reads.',
        );
      requireSameFit(column, pipeline);
      const isOtherText = column.type.kind !== type.kind && [column.type, type].every((it) => TEXTS.includes(it.kind));
      if (isOtherText && !day.day.keys.includes(column.name))
        throw refusal(
          `"${day.flow.name}" has the input "${name}" as ${typeName(column.type)}, and the model takes ${typeName(type)}.`,
          'Cast it in the flow that is served.',
        );
      const isDoubtful = !isOwnFlow && needed.includes(name) && pipeline.computed?.includes(name) === true;
      sources.set(name, { ...offer, cast: castOf(column.type, type), isDoubtful });
    } catch (error) {
      // One that bears on no score is left NULL.
      if (needed.includes(name)) throw error;
    }
  }
  return sources;
}

interface Completed {
  /** Undefined where a key is not there. */
  readonly rows: readonly (object | undefined)[];
  /** For each row, those of its keys that are no inputs. */
  readonly keys: readonly object[];
  readonly dates: Record<string, string>;
  /** The inputs that were looked up, and that the model's own flow had computed. */
  readonly doubtful: readonly string[];
}

export async function completeRows(
  model: ServedModel,
  current: CurrentDays,
  rows: readonly unknown[],
  mostBytes: number,
  tally: Tally,
): Promise<Completed> {
  const { days, unavailable } = current;
  let sources: Map<string, Source>;
  try {
    sources = sourcesOf(model, days);
  } catch (error) {
    // The server checked this as it started, so a later day or version is at fault, and not the caller.
    throw error instanceof FeatureflowError
      ? new Unavailable(error.problems[0].cause, error.problems[0].remedy)
      : error;
  }
  const inputs = model.inputs.map(({ name }) => name);
  const isInput = new Set(inputs.map((name) => name.toLowerCase()));
  const keyNames = keysOf(current).filter((key) => !isInput.has(key.toLowerCase()));
  const given = rows.map((row, index) =>
    inRow(index, () => fieldsOf(row, [...inputs, ...keyNames], 'an input of the model')),
  );
  const leftOut = given.map((row, index) => {
    const names = model.needed.filter((name) => !row.has(name.toLowerCase()));
    const lost = names.find((name) => !sources.has(name));
    if (lost === undefined) return names;
    if (unavailable[0]) throw unavailable[0].error;
    const cause = `the model's input "${lost}" is neither in the row nor in a served flow.`;
    throw new FeatureflowError({
      code: 'COLUMN_NOT_FOUND',
      step: `rows[${index}]`,
      cause,
      remedy: 'Give it, as null if it is missing.',
    });
  });

  const values = given.map((row): Map<string, unknown> | undefined => new Map(row));
  const used: FlowDay[] = [];
  await Promise.all(
    days.map(async (day) => {
      const own = [...sources].filter(([, source]) => source.day === day);
      const asking = [...given.entries()].filter(([index]) =>
        leftOut[index]?.some((name) => sources.get(name)?.day === day),
      );
      if (asking.length === 0) return;
      used.push(day.requireFresh());
      const read = await day.lookUp(
        asking.map(([index, row]) => inRow(index, () => day.keyOf(row))),
        mostBytes,
      );
      const places = own.map(([, { place }]) => place);
      const hits = asking.filter(([index, row], nth) => {
        const found = read(nth, places);
        if (!found) values[index] = undefined;
        for (const [at, [name, { cast }]] of own.entries())
          if (!row.has(name.toLowerCase())) values[index]?.set(name.toLowerCase(), cast(found?.[at] ?? null));
        return found;
      });
      tally(day.flow.name, asking.length, hits.length);
    }),
  );
  const picked = (row: ReadonlyMap<string, unknown>, names: readonly string[]): object =>
    Object.fromEntries(
      names.flatMap((name) => (row.has(name.toLowerCase()) ? [[name, row.get(name.toLowerCase())]] : [])),
    );
  return {
    rows: values.map((row) => row && picked(row, inputs)),
    keys: given.map((row) => picked(row, keyNames)),
    dates: datesOf(used),
    doubtful: [...sources].flatMap(([name, it]) =>
      it.isDoubtful && leftOut.some((names) => names.includes(name)) ? name : [],
    ),
  };
}
