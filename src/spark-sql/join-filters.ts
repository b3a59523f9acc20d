export const JOIN_TYPES = ['INNER', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI'] as const;
type JoinType = (typeof JOIN_TYPES)[number];

interface JoinFilters<Filter> {
  /** Those on the join's result. */
  readonly inherited: readonly Filter[];
  /** The same, blind to unqualified USING columns: such a name means one side's value, whose type the other need not share. */
  readonly notShared: readonly Filter[];
  /** Those of the join's own condition. */
  readonly on: readonly Filter[];
}

/** The filters that rows of a join's left and right side must meet to count in its result, in either dialect. */
export function filtersOfSides<Filter extends { readonly mustRejectNulls?: boolean }>(
  type: JoinType,
  { inherited, notShared, on }: JoinFilters<Filter>,
): [Filter[], Filter[]] {
  const nullable = notShared.map((filter) => ({ ...filter, mustRejectNulls: true }));
  switch (type) {
    case 'INNER':
      return [
        [...inherited, ...on],
        [...notShared, ...on],
      ];
    case 'LEFT':
      return [[...inherited], [...nullable, ...on]];
    case 'RIGHT':
      return [[...nullable, ...on], [...inherited]];
    case 'SEMI':
      return [[...inherited, ...on], [...on]];
    case 'ANTI':
      return [[...inherited], [...on]];
    case 'FULL':
      return [nullable, nullable];
  }
}
