import type { Session } from '../../engine/session.js';
import { isSameButForRounding } from '../../plan/value.js';
import { doubleSql, numberSql } from '../values/number.js';
import { type Fitted, inBatches, type Learned } from './encoding.js';
import { valueCountsSql } from './value-counts.js';

/** Exact, from each distinct value's run of ranks, which is quicker than DuckDB's quantiles and the same on every run. */
export async function fitEdges(
  session: Session,
  input: string,
  encodings: readonly Extract<Fitted, { kind: 'bucket' }>[],
): Promise<Map<number, Learned>> {
  const learned = new Map<number, Learned>(encodings.map(({ position }) => [position, { edges: [], finite: 0 }]));
  const counts = session.uniqueName();
  for (const batch of inBatches(encodings)) {
    const buckets = `CASE encoding ${batch.map(({ position, buckets }) => `WHEN ${position} THEN ${buckets}`).join(' ')} END`;
    // Of the ranks ceil(i * total / buckets), floor(rank * buckets / total) are at or below `rank`.
    const edgesUpTo = (rank: string): string => `least(buckets - 1, (${rank}) * buckets // total)`;
    await session.run(`CREATE TEMP TABLE ${counts} AS FROM (${valueCountsSql(input, batch)}) WHERE isfinite(value)`);
    // One sort of all columns' values is twice as quick as a partition for each.
    const rows = await session.rows<[number, number, bigint, bigint, boolean, number]>(
      `WITH totals AS (
         SELECT encoding, sum(n)::BIGINT AS total, max(value) AS highest, ${buckets} AS buckets,
                (sum(total) OVER running)::BIGINT - total AS rows_before,
                (sum(count(*)) OVER running)::BIGINT - count(*) AS values_before
         FROM ${counts} GROUP BY encoding WINDOW running AS (ORDER BY encoding)),
       ranked AS (
         SELECT *, (sum(n) OVER running)::BIGINT AS rows_so_far, row_number() OVER running AS values_so_far
         FROM ${counts} WINDOW running AS (ORDER BY encoding, value ROWS UNBOUNDED PRECEDING))
       SELECT encoding, value, nth, total, ${edgesUpTo('rank')} > ${edgesUpTo('rank - n')} AS is_edge, highest
       FROM (SELECT *, rows_so_far - rows_before AS rank, values_so_far - values_before AS nth FROM ranked JOIN totals USING (encoding))
       WHERE is_edge OR nth <= 2 ORDER BY encoding, nth`,
    );
    await session.run(`DROP TABLE ${counts}`);
    for (const { position, column } of batch) {
      const own = rows.filter(([encoding]) => encoding === position);
      const [, lowest = 0, , total = 0, isMinimumAnEdge = false, highest = 0] = own[0] ?? [];
      const isConstant = isSameButForRounding(lowest, highest, column.type);
      // An edge at the minimum would leave bucket 0 empty, and put the zeros of a sparse column with its other values.
      const edges = own.filter(([, , nth, , isEdge]) => nth > 1n && (isEdge || (nth === 2n && isMinimumAnEdge)));
      learned.set(position, { edges: isConstant ? [] : edges.map(([, value]) => value + 0), finite: Number(total) });
    }
  }
  return learned;
}

export async function fitMoments(
  session: Session,
  input: string,
  encodings: readonly Fitted[],
): Promise<Map<number, Learned>> {
  const learned = new Map<number, Learned>();
  for (const batch of inBatches(encodings, 256)) {
    const finite = batch.map(
      ({ column }, index) => `CASE WHEN isfinite(${numberSql(column)}) THEN ${numberSql(column)} END AS x${index}`,
    );
    const aggregate = async (of: (x: string, index: number) => string): Promise<(number | null)[][]> => {
      const lists = batch.map((_, index) => `[${of(`x${index}`, index)}]::DOUBLE[]`);
      return (
        (
          await session.rows<(number | null)[][]>(
            `SELECT ${lists.join(', ')} FROM (SELECT ${finite.join(', ')} FROM (${input}))`,
          )
        )[0] ?? []
      );
    };
    const ranges = await aggregate((x) => `count(${x}), min(${x}), max(${x})`);
    // Squares of very large or small values would leave the range of a double.
    const scales = ranges.map(([, min, max]) => {
      const largest = Math.max(Math.abs(min ?? 0), Math.abs(max ?? 0));
      return largest > 1e100 || (largest > 0 && largest < 1e-100) ? largest : 1;
    });
    const moments = await aggregate((x, index) => {
      const scaled = `${x} / ${doubleSql(scales[index] ?? 1)}`;
      return `favg(${scaled}), stddev_samp(${scaled})`;
    });
    for (const [index, { position, column }] of batch.entries()) {
      const [count, min, max] = ranges[index] ?? [];
      const [mean = 0, deviation = 0] = (moments[index] ?? []).map((moment) =>
        Math.min(Number.MAX_VALUE, (moment ?? 0) * (scales[index] ?? 1)),
      );
      const isConstant = isSameButForRounding(min ?? 0, max ?? 0, column.type);
      learned.set(position, { finite: count ?? 0, mean, deviation: isConstant ? 0 : deviation });
    }
  }
  return learned;
}
