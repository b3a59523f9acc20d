import { z } from 'zod';
import { columnNames } from '../../schema/fields.js';

export const joinParams = {
  joinKeys: columnNames.min(1).describe('Columns that both the samples and the feature table have.'),
  prefix: z.string().default('').describe('Put before the name of each feature column but the keys.'),
  emptyCheck: z.boolean().default(true).describe('Fail if the feature table has no rows.'),
  uniqueCheck: z.boolean().default(false).describe('Fail if two feature rows have the same `primaryKeys`.'),
  primaryKeys: columnNames.default([]).describe('Columns of the feature table that identify a row.'),
};

export type JoinParams = z.infer<z.ZodObject<typeof joinParams>>;

export const uniqueCheckHasKeys = z.refine<JoinParams>(
  (params) => !params.uniqueCheck || params.primaryKeys.length > 0,
  {
    path: ['uniqueCheck'],
    error:
      'uniqueCheck is on, but there are no primaryKeys.\nList the columns that identify a feature row, as in primaryKeys: [uid].',
  },
);
