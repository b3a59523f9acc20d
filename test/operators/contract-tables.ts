export const TYPES = { uid: 'int', label: 'string', age: 'int', spend: 'double', city: 'string', tags: 'string' };
const schemaWith = (types) =>
  Object.entries(types)
    .map(([name, type]) => `\`${name}\` ${type}`)
    .join(', ');
export const table = (rows, types = TYPES) => ({
  schema: schemaWith(types),
  rows: rows.map((row, uid) => ({ ...row, [Object.keys(types)[0]]: uid })),
});

export const ORDINARY = Array.from({ length: 30 }, (_, i) => ({
  label: ['yes', 'no', 'no'][i % 3],
  age: i % 7 ? 20 + (i % 11) : null,
  spend: i * i * 0.1,
  city: ['Oslo', 'Lima', '', null][i % 4],
  tags: ['a,b', 'b', ',c,,a', '', null][i % 5],
}));

/** An algorithm refuses to learn without rows and labels; what it does then is tested with the algorithm. */
export function withLabels({ schema, rows }, { labelCol = 'label' }) {
  return {
    schema,
    rows: (rows.length > 0 ? rows : [{}]).map((row, index) => ({ ...row, [labelCol]: `${index % 3}` })),
  };
}
