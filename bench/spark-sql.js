// Compares the CPU time of Spark queries with that of the same written by hand for DuckDB, on one thread.
// An argument picks the queries that have it in their names.
const fs = require('node:fs');
const path = require('node:path');
const { withSession } = require('../dist/src/engine/session.js');
const { bindQuery } = require('../dist/src/tables/sql/bind-query.js');
const { withTypedQuery } = require('../dist/src/tables/sql/bound-query.js');
const { Catalog } = require('../dist/src/tables/catalog.js');
const { openStorage } = require('../dist/src/storage/open-storage.js');
const { mapped } = require('../dist/src/base/text/mapped-text.js');
const { duck, scratchFolder } = require('./support.js');

const ORDERS = `select i as id, (hash(i) % 100000)::bigint as uid, ['done', 'cancel', 'refund'][i % 3 + 1] as status,
  (hash(i + 1) % 50000 / 100)::decimal(10, 2) as amount, hash(i + 2) % 10000 / 100 as km, (hash(i + 3) % 5000)::int as secs,
  to_timestamp(1700000000 + i * 3) as created, strftime(created, '%Y-%m-%d %H:%M:%S') as finished,
  'a' || i % 7 || ',b' || i % 11 || ',c' as tags, '{"page":"p' || i % 13 || '","dur":' || i % 1000 || '}' as payload,
  (20240101 + i % 4)::varchar as dt from range(2000000) r(i)`;

const JSON_FIELD = (name) => `case when json_valid(payload) then payload ->> '$.${name}' end`;

/** A name, Spark's SQL, and DuckDB's if that is not the same. */
const QUERIES = [
  [
    'Filter and group',
    "select uid, count(*), sum(amount), avg(km), sum(if(status = 'done', 1, 0)) from orders where dt >= '20240102' group by uid",
  ],
  ['Narrow range', "select count(*) from orders where id between 1000 and 2000 and created >= '2023-11-01'"],
  [
    'Join',
    "select o.id, u.n from orders o left join (select uid, count(*) n from orders group by 1) u on o.uid = u.uid where o.dt = '20240101'",
  ],
  ['Windows', 'select row_number() over w, sum(km) over w from orders window w as (partition by uid order by created)'],
  [
    'Explode',
    "select tag, count(*) from orders lateral view explode(split(tags, ',')) t as tag group by tag",
    "select tag, count(*) from (select unnest(string_split(tags, ',')) tag from orders) group by tag",
  ],
  [
    'Dates',
    "select uid, min(datediff('2024-06-01', finished)), avg(hour(created)), avg(unix_timestamp(finished)) from orders group by 1",
    "select uid, min(date '2024-06-01' - try_cast(finished as date)), avg(hour(created)), avg(epoch(try_strptime(finished, '%Y-%m-%d %H:%M:%S'))) from orders group by 1",
  ],
  [
    'Rounded ratios for each group',
    'select uid, round(avg(amount), 2), sum(amount) / count(*), round(stddev(km), 3) from orders group by 1',
  ],
  [
    'JSON fields',
    "select get_json_object(payload, '$.page'), avg(get_json_object(payload, '$.dur')) from orders group by 1",
    `select ${JSON_FIELD('page')}, avg(try_cast(${JSON_FIELD('dur')} as double)) from orders group by 1`,
  ],
  [
    'Decimal division for each row',
    'select sum(amount / secs) from orders',
    'select sum(amount / nullif(secs, 0)) from orders',
  ],
  ['`hash` of a number', 'select count(*) from orders where hash(uid) % 10 = 0'],
  ['`hash` of text', 'select count(*) from orders where hash(tags) % 10 = 0'],
  ['`hash` of longer text', 'select count(*) from orders where hash(finished) % 10 = 0'],
  [
    '`xxhash64` of longer text',
    'select count(*) from orders where xxhash64(finished) % 10 = 0',
    'select count(*) from orders where hash(finished) % 10 = 0',
  ],
];

async function cpuTime(context, text, dialect) {
  const sql = mapped({ text, place: { file: 'query', line: 1, column: 1 }, verbatim: true });
  const times = [];
  for (let attempt = 0; attempt < 3; attempt++) {
    const before = process.cpuUsage();
    const { query } = await bindQuery(context, { sql, dialect, viewPrefix: '__table' });
    await withTypedQuery(context.session, query, 'CREATE OR REPLACE TEMP TABLE result AS', (it) =>
      context.session.run(it),
    );
    const { user, system } = process.cpuUsage(before);
    times.push((user + system) / 1000);
  }
  return Math.round(Math.min(...times));
}

async function main() {
  const warehouse = path.join(scratchFolder(), 'warehouse');
  fs.mkdirSync(warehouse);
  await duck(`copy (${ORDERS}) to '${warehouse}/orders' (format parquet, partition_by dt)`);
  await withSession({ timezone: 'UTC', threads: 1 }, undefined, async (session) => {
    const storage = openStorage();
    const catalog = new Catalog(storage, { warehouse, tables: [], base: warehouse });
    const context = { session, storage, catalog, sessionTables: [] };
    for (const [name, spark, byHand = spark] of QUERIES.filter(([it]) => it.includes(process.argv[2] ?? '')))
      console.log(
        `| ${name} | ${await cpuTime(context, spark, 'spark')} ms | ${await cpuTime(context, byHand, 'duckdb')} ms |`,
      );
  });
}

void main();
