/**
 * Raise a construct's number, from none to 1, when a correction changes what it gives. The days and checkpoints that
 * used it then turn stale, and no others. The names are `format json` for a kind of file, `spark round()` for a function
 * or an operator, `spark cast` for a `kind` of the syntax tree, and `spark` for every query in that dialect. A reader may
 * name a narrower construct for a scan, or for one column in a `ColumnNote`, and so may the translator, in
 * `Translation.constructs`.
 */
export const REVISIONS = new Map<string, number>([
  ['json column order', 1],
  ['csv one column', 1],
  ['libsvm zeros', 1],
  ['parquet signed statistics', 1],
  ['orc numbered columns', 1],
  ['char padding', 1],
  ['column default', 1],
  ['spark generator beside a window', 1],
  ['spark left join of a generator', 1],
  ['spark map as key', 1],
  ['spark collect with nulls', 1],
  ['spark grand total alone', 1],
  ['spark group by a column named all', 1],
  ['spark count of some columns', 1],
  ['spark seeded random', 1],
  ['spark regex beyond RE2', 1],
  ['spark overlapping delimiters', 1],
  ['spark elt of bytes', 1],
  ['spark %f of a large double', 1],
  ['spark try_avg of intervals', 1],
  ['spark date plus null', 1],
  ['spark text to decimal', 1],
  ['spark text to date', 1],
  ['spark text to timestamp', 1],
  ['spark mode of any', 1],
  ['spark blanks in a JSON path', 1],
  ['spark make_dt_interval()', 1],
  ['spark make_interval()', 1],
  ['spark from_json()', 1],
  ['spark upper()', 1],
  ['spark ucase()', 1],
  ['spark lower()', 1],
  ['spark lcase()', 1],
  ['spark initcap()', 1],
]);

export function revisionsOf(constructs: readonly string[] = []): [string, number][] {
  return [...REVISIONS].filter(([name]) => constructs.includes(name)).sort();
}
