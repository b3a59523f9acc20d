import { z } from 'zod';
import { FeatureflowError } from '../../base/errors.js';
import type { Json } from '../../engine/plain-value.js';
import { column, listOf, type Stored, texts } from '../../plan/stored.js';

/** One published day of a flow, as it is looked up by key. docs/stored-files.md describes it. */
export const onlineDay = z.object({
  /** Tells this day from a rebuilt one, and from the same rows under other keys. */
  id: z.string(),
  date: z.string(),
  publishedAt: z.string(),
  keys: texts,
  /** `steps` are those of the flow that wrote the column. */
  columns: listOf(column.extend({ steps: texts })),
  /** The fit of the model that the flow applied. */
  modelId: z.string().optional(),
  /** In bytes. */
  largestRow: z.number(),
});
export type OnlineDay = Stored<typeof onlineDay>;

/** Where a server finds a flow's rows. */
export interface RowStore {
  /** The day that it holds, or last held. With `isFresh`, a shared store is asked. */
  day(isFresh?: boolean): Promise<OnlineDay>;
  /** The packed row of each key. Undefined if another day has taken over. */
  read(day: OnlineDay, keys: readonly string[]): Promise<(Buffer | undefined)[] | undefined>;
}

/** No answer can be given now, through no fault of the caller. */
export class Unavailable extends FeatureflowError {
  constructor(cause: string, remedy?: string) {
    super({ code: 'SERVER_UNAVAILABLE', cause, remedy, retryable: true });
  }
}

/** JSON keeps any two keys apart, whatever is in them. */
export const keyText = (values: readonly Json[]): string => JSON.stringify(values).slice(1, -1);
