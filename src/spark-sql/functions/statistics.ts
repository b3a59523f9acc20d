import { invalid, nth } from '../faults.js';
import { asNumber } from '../values/arithmetic.js';
import { filter, share, transform } from '../values/share.js';
import { MONTHS, SECONDS } from '../values/time-arithmetic.js';
import { arrayOf, BIGINT, DOUBLE, isCounted, isDateTime, isFloating, isIntegral, type Type } from '../values/types.js';
import { constant, held, raise, typed, unlessNull, type Value } from '../values/value.js';
import { average } from './aggregates.js';
import { aggregate, type AggregateSite, type Definition, type Family, numberConstant, result } from './definition.js';
import { tableHash } from './hashes.js';

type Over = (name: string, args?: string) => string;

/**
 * A statistic of the rows where no argument is NULL. One NaN or infinity makes it NaN, where DuckDB would fail, unless
 * there are fewer rows than `fewest`.
 */
function statistic(arity: 1 | 2, fewest: number, body: (over: Over, ...args: string[]) => string): Definition {
  return aggregate(arity, (site, ...given) => {
    const all = given.map((arg) => site.as(arg, DOUBLE).sql);
    // Zero, or NaN, or NULL.
    const taint = all.map((arg) => `${arg} * 0`).join(' + ');
    const args = all.map((arg) => `CASE WHEN ${taint} = 0 THEN ${arg} END`);
    const over: Over = (name, of = args.join(', ')) => site.over(name, of);
    return result(
      `CASE WHEN ${site.over('count', all.join(' + '))} < ${fewest} THEN NULL WHEN isnan(${site.over('sum', taint)}) THEN CAST('NaN' AS DOUBLE) ELSE ${body(over, ...args)} END`,
      DOUBLE,
    );
  });
}

const native = (name: string, arity: 1 | 2, fewest: number): Definition =>
  statistic(arity, fewest, (over) => over(name));

/** DuckDB sums raw powers, which loses the digits of values far from zero, so the deviations are taken first. */
const moment = (order: number, less: number): Definition =>
  statistic(1, 1, (over, x) => {
    const mean = `list_aggregate(${transform(over('list'), (it) => `pow(${it} - ${over('avg')}, ${order})`)}, 'avg')`;
    return `CASE WHEN ${over('min', x)} < ${over('max', x)} THEN ${mean} / pow(${over('var_pop')}, ${order / 2}) - ${less} END`;
  });

const whenVaried = (over: Over, x: string, sql: string): string =>
  `CASE WHEN ${over('var_pop', x)} <> 0 THEN ${sql} END`;

const pairMean = (index: number): Definition =>
  aggregate(2, (site, ...args) => {
    const { sql, type } = nth(args, index);
    return average(site, { sql: unlessNull([asNumber(nth(args, 1 - index), site.zone).sql], sql), type });
  });

/** `one` for a fraction, or for each of an array of them. */
function perFraction(
  site: AggregateSite,
  fractions: Value,
  type: Type,
  one: (fraction: string) => string,
  isEmpty: string,
): Value {
  const checked = (value: Value): string => {
    const fraction = numberConstant(site, value, 'percentage');
    if (fraction < 0 || fraction > 1) throw invalid(`the percentage of ${site.name}() must be from 0 to 1.`);
    return one(constant(String(fraction), DOUBLE).sql);
  };
  if (!fractions.items) return { sql: `(${checked(fractions)})`, type };
  return result(`CASE WHEN NOT ${isEmpty} THEN [${fractions.items.map(checked).join(', ')}] END`, arrayOf(type));
}

const spanOf = ({ kind }: Type): Type => (kind === 'months' ? MONTHS : SECONDS);

const asSpan = ({ sql, type }: Value, span: Type): Value =>
  type.kind === 'array'
    ? { sql: transform(sql, (it) => held(`trunc(${it})`, span)), type: arrayOf(span) }
    : typed(`trunc(${sql})`, span);

function interpolated(site: AggregateSite, value: Value, fractions: Value, descending = false): Value {
  const { type } = value;
  if (isCounted(type)) return asSpan(interpolated(site, typed(value.sql, DOUBLE), fractions, descending), spanOf(type));
  const x = site.as(value, DOUBLE).sql;
  const at = (fraction: string): string =>
    site.over('quantile_cont', `${x}, ${descending ? `1 - ${fraction}` : fraction}`);
  return perFraction(site, fractions, DOUBLE, at, `${site.over('count', x)} = 0`);
}

/** Each value counts as often as its frequency says. */
function weighted(site: AggregateSite, value: Value, fractions: Value, frequency: Value): Value {
  const [x, times] = [site.as(value, DOUBLE).sql, site.as(frequency, BIGINT).sql];
  const copies = transform(
    `range(CASE WHEN ${times} < 0 THEN ${raise('a frequency is negative.')} ELSE ${times} END)`,
    () => x,
  );
  const all = `flatten(${site.over('list', copies, { where: `${x} IS NOT NULL` })})`;
  return perFraction(
    site,
    fractions,
    DOUBLE,
    (fraction) => `list_aggregate(${all}, 'quantile_cont', ${fraction})`,
    `coalesce(len(${all}), 0) = 0`,
  );
}

function discrete(site: AggregateSite, value: Value, fractions: Value): Value {
  const at = (fraction: string): string => site.over('quantile_disc', `${value.sql}, ${fraction}`);
  return perFraction(site, fractions, value.type, at, `${site.over('count', value.sql)} = 0`);
}

function withinGroup(site: AggregateSite): NonNullable<AggregateSite['withinGroup']> {
  if (site.withinGroup) return site.withinGroup;
  throw invalid(`${site.name}() needs WITHIN GROUP (ORDER BY …).`);
}

/** `pick` chooses among the values that are equally common. It is also given how many different values there are. */
function mode(site: AggregateSite, value: Value, pick: (values: string, count: string) => string): Value {
  const counts = `map_entries(${site.over('histogram', value.sql)})`;
  const sql = share([counts], (entries) =>
    share([`list_aggregate(${transform(entries, (it) => `${it}['value']`)}, 'max')`], (most) =>
      pick(
        transform(
          filter(entries, (it) => `${it}['value'] = ${most}`),
          (it) => `${it}['key']`,
        ),
        `len(${entries})`,
      ),
    ),
  );
  return { sql, type: value.type };
}

const lowest = (values: string): string => `list_aggregate(${values}, 'min')`;
const highest = (values: string): string => `list_aggregate(${values}, 'max')`;

/** Of a tie, Spark takes the value that comes first in its hash table. That has 64 slots, and doubles when 70% are full. */
function modeOfAny(site: AggregateSite, value: Value): Value {
  const { type } = value;
  if (!isIntegral(type) && !isFloating(type) && !isDateTime(type) && type.kind !== 'string')
    return mode(site, value, lowest);
  site.restsOn('spark mode of any');
  return mode(site, value, (values, count) => {
    const slots = `CAST(2 ** greatest(6, ceil(log2(greatest(${count}, 1) / 0.7))) AS UBIGINT)`;
    return `${lowest(transform(values, (it) => `{slot: ${tableHash(it, type)} % ${slots}, item: ${it}}`))}['item']`;
  });
}

const ORDERED = { accepts: 'within group' } as const;

export const STATISTICS: Family = {
  'stddev std stddev_samp': native('stddev_samp', 1, 2),
  stddev_pop: native('stddev_pop', 1, 1),
  'variance var_samp': native('var_samp', 1, 2),
  var_pop: native('var_pop', 1, 1),
  skewness: moment(3, 0),
  kurtosis: moment(4, 3),
  covar_pop: native('covar_pop', 2, 1),
  covar_samp: native('covar_samp', 2, 2),
  corr: statistic(2, 2, (over, y, x) => whenVaried(over, x, whenVaried(over, y, over('corr')))),
  regr_count: aggregate(2, (site, ...args) =>
    result(site.over('count', args.map((arg) => site.as(arg, DOUBLE).sql).join(' + ')), BIGINT),
  ),
  regr_avgy: pairMean(0),
  regr_avgx: pairMean(1),
  regr_sxx: statistic(2, 1, (over, _, x) => `${over('count', x)} * ${over('var_pop', x)}`),
  regr_syy: statistic(2, 1, (over, y) => `${over('count', y)} * ${over('var_pop', y)}`),
  regr_sxy: statistic(2, 1, (over, y) => `${over('count', y)} * ${over('covar_pop')}`),
  regr_slope: statistic(2, 1, (over, _, x) => whenVaried(over, x, over('regr_slope'))),
  regr_intercept: statistic(2, 1, (over, _, x) => whenVaried(over, x, over('regr_intercept'))),
  regr_r2: statistic(2, 1, (over, y, x) =>
    whenVaried(over, x, `coalesce(${whenVaried(over, y, `pow(${over('corr')}, 2)`)}, 1)`),
  ),
  percentile: aggregate(
    [2, 3],
    (site, value, fractions, frequency) => {
      return frequency.constant === '1'
        ? interpolated(site, value, fractions)
        : weighted(site, value, fractions, frequency);
    },
    { defaults: [constant('1', BIGINT)] },
  ),
  median: aggregate(1, (site, value) => interpolated(site, value, constant('0.5', DOUBLE))),
  percentile_cont: aggregate(
    1,
    (site, fractions) => interpolated(site, withinGroup(site).value, fractions, withinGroup(site).descending),
    ORDERED,
  ),
  percentile_disc: aggregate(
    1,
    (site, fractions) => {
      const { value, descending } = withinGroup(site);
      const { sql, type } = isCounted(value.type) ? { ...value, type: spanOf(value.type) } : site.as(value, DOUBLE);
      const found = discrete(site, { sql: `${descending ? '-' : ''}${sql}`, type }, fractions);
      return { ...found, sql: descending ? `(0 - ${found.sql})` : found.sql };
    },
    ORDERED,
  ),
  'percentile_approx approx_percentile': aggregate(
    [2, 3],
    (site, value, fractions) =>
      discrete(
        site,
        isDateTime(value.type) || isCounted(value.type) ? value : site.as(value, asNumber(value, site.zone).type),
        fractions,
      ),
    {
      defaults: [constant('10000', BIGINT)],
      note: "Exact. Spark's is too for small groups; for large ones it is off by up to 1/accuracy in rank.",
    },
  ),
  mode: aggregate(
    [0, 2],
    (site, value?: Value, isFixed?: Value) => {
      if (!value) return mode(site, withinGroup(site).value, withinGroup(site).descending ? highest : lowest);
      return isFixed?.constant === 'false' ? modeOfAny(site, value) : mode(site, value, lowest);
    },
    {
      ...ORDERED,
      comparesValues: true,
      note: "Of equally common values, the lowest. With `false`, the one that Spark takes, except for decimals, booleans and nested values, and where Spark's choice depends on the order of the rows.",
    },
  ),
};
