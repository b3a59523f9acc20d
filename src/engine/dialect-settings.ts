import type { Dialect } from '../text/sql-tokens.js';

/** In a cast to an integer, Spark cuts a fraction off where DuckDB rounds it, and gives NULL for text that is no number. */
const WHOLE_PART = String.raw`CREATE OR REPLACE TEMP MACRO __whole_part(x) AS
  CASE WHEN typeof(x) = 'VARCHAR' THEN TRY_CAST(regexp_extract(x::VARCHAR, '^\s*([+-]?\d+)(\.\d*)?\s*$', 1) AS BIGINT)
       WHEN typeof(x) IN ('DOUBLE', 'FLOAT') THEN CAST(trunc(x::DOUBLE) AS BIGINT)
       WHEN typeof(x) LIKE 'DECIMAL%' THEN CAST(regexp_replace(x::VARCHAR, '\.\d*$', '.0') AS BIGINT)
       ELSE CAST(x AS BIGINT) END`;

/** The statements that make a session ready for SQL of a dialect. */
export const DIALECT_SETTINGS: Record<Dialect, string> = {
  spark: `SET SESSION default_null_order = 'nulls_first_on_asc_last_on_desc';
          SET SESSION ieee_floating_point_ops = false; ${WHOLE_PART}`,
  duckdb: "SET SESSION default_null_order = 'nulls_last'; SET SESSION ieee_floating_point_ops = true",
};
