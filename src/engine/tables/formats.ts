import { FeatureflowError } from '../../errors/featureflow-error.js';
import type { TableOptions } from '../../plan/table-options.js';

export function requireParquet(format: TableOptions['format'], location: string): void {
  if (format === undefined || format === 'parquet') return;
  throw new FeatureflowError({
    code: 'UNSUPPORTED',
    cause: `${location} cannot be read: the format ${format} is not supported.`,
    remedy: 'Convert it to Parquet.',
  });
}
