// Adding doubles rounds, so a sum depends on how its terms are grouped, and that depends on rows outside the window.
// Here the doubles of each band of magnitudes are added as 128-bit integers, which is exact in any order.

/** With the 53 bits of a double, this leaves room for 2^32 terms. */
const BAND_BITS = 40;
/** Band 0 is from 2^-12 to 2^28, so that most columns need no other. */
const LOWEST_EXPONENT = -12;
/** That of infinity. Its negative is that of minus infinity. */
const INFINITE_BAND = 99;

export const isFiniteBand = (band: number): boolean => Math.abs(band) !== INFINITE_BAND;

/** The infinity that a band stands for, or NULL. */
export const infinitySql = (band: string): string =>
  `CASE WHEN abs(${band}) = ${INFINITE_BAND} THEN ${band} * 'Infinity'::DOUBLE END`;

/** The exponent of a band's last binary digit, with one to spare for the rounding of log2. */
export const unitOf = (band: number): number => LOWEST_EXPONENT + band * BAND_BITS - 53;

export const powerSql = (exponent: number): string => `'${2 ** exponent}'::DOUBLE`;

/** Values that are surely in band 0 need no logarithm. */
const isOrdinarySql = (value: string): string =>
  `abs(${value}) BETWEEN ${powerSql(LOWEST_EXPONENT + 1)} AND ${powerSql(LOWEST_EXPONENT + BAND_BITS - 1)}`;
const exactBandSql = (value: string): string =>
  `floor((log2(abs(${value})) - (${LOWEST_EXPONENT})) / ${BAND_BITS})::INT`;

/** Here and below, `value` is a double that is not NaN. NULL and zero count as in band 0. */
export const bandSql = (value: string): string =>
  `CASE WHEN ${isOrdinarySql(value)} THEN 0 WHEN isinf(${value}) THEN sign(${value})::INT * ${INFINITE_BAND} WHEN ${value} <> 0 THEN ${exactBandSql(value)} ELSE 0 END`;

/** How many of its band's units a value is: a whole number, as a double. NULL for an infinite one. */
export function unitsSql(value: string, band?: string): string {
  // In two steps, since the whole power may be beyond a double.
  const half = `pow(2, ${(-unitOf(0) - 1) / 2} - ${exactBandSql(value)} * ${BAND_BITS / 2})`;
  return `CASE WHEN ${band ? `${band} = 0` : isOrdinarySql(value)} THEN ${value} * ${powerSql(-unitOf(0))} WHEN ${value} = 0 THEN 0 WHEN isfinite(${value}) THEN ${value} * ${half} * ${half} * 2 END`;
}
