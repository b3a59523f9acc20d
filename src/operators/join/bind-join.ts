import { FeatureflowError, throwIfAny } from '../../errors/featureflow-error.js';
import type { Problem } from '../../errors/problem.js';
import { type Column, typeName } from '../../plan/data-type.js';
import { requireColumn } from '../columns.js';
import type { StepContext } from '../operator.js';
import type { JoinParams } from './join-params.js';
import { areComparable } from './key-comparison.js';

export interface Join {
  readonly keys: readonly { readonly sample: Column; readonly feature: Column }[];
  /** The columns that the join adds, under their new names, with their names in the feature table. */
  readonly added: readonly (Column & { readonly source: string })[];
  readonly emptyCheck: boolean;
  /** Empty when uniqueness is not checked. */
  readonly uniqueKeys: readonly string[];
}

/** `origin` is how messages name the step that a sample column came from. */
export function bindJoin(
  params: JoinParams,
  samples: readonly (Column & { readonly origin: string })[],
  features: readonly Column[],
  placeOf: StepContext['placeOf'],
): Join {
  const keys = params.joinKeys.map((name, index) => {
    const place = placeOf('joinKeys', index);
    const { name: sampleName, type } = requireColumn(samples, name, place, 'join key', 'the samples');
    const feature = requireColumn(features, name, place, 'join key', 'the feature table');
    if (areComparable(type, feature.type)) return { sample: { name: sampleName, type }, feature };
    throw new FeatureflowError({
      code: 'TYPE_MISMATCH',
      place,
      cause: `join key "${name}" is ${typeName(type)} in the samples and ${typeName(feature.type)} in the feature table.`,
      remedy: `Cast one side, as in cast(${feature.name} as ${typeName(type)}) as ${feature.name}.`,
    });
  });
  const primaryKeys = params.primaryKeys.map(
    (name, index) =>
      requireColumn(features, name, placeOf('primaryKeys', index), 'primary key', 'the feature table').name,
  );
  const added = features
    .filter((column) => !keys.some((key) => key.feature === column))
    .map(({ name, type }) => ({ name: params.prefix + name, type, source: name }));

  const taken = new Map(samples.map((column) => [column.name.toLowerCase(), column]));
  throwIfAny(
    added.flatMap(({ name }): Problem[] => {
      const earlier = taken.get(name.toLowerCase());
      if (!earlier) return [];
      const cause = `its column "${name}" clashes with the column "${earlier.name}" from ${earlier.origin}.`;
      return [{ code: 'COLUMN_CLASH', cause, remedy: 'Rename one of them, or give this step a params.prefix.' }];
    }),
  );
  return { keys, added, emptyCheck: params.emptyCheck, uniqueKeys: params.uniqueCheck ? primaryKeys : [] };
}
