// Look-up by key, from memory and from Valkey, through real runs and a real server.
import fs from 'node:fs';
import fc from 'fast-check';
import { withSession } from '../../../src/engine/session.js';
import { toJson } from '../../../src/engine/plain-value.js';
import { appendRows } from '../../../src/engine/append-rows.js';
import { parseSchema } from '../../../src/plan/parse-type.js';
import { ValkeyLoader } from '../../../src/tables/online/valkey-loader.js';
import { eventually } from '../../support/cli.js';
import { parquetOf, Project } from '../../support/project.js';
import { useTemporal } from '../../support/temporal.js';
import { startValkey, withValkey } from '../../support/valkey.js';
import { withServer } from './support.js';

const { run } = useTemporal();
const post = (send, path, body, headers) => send(path, { method: 'POST', body: JSON.stringify(body), headers });
const POLL = ['--poll', '1'];
let valkey;
beforeAll(async () => (valkey = process.env.TEST_VALKEY && (await startValkey())));
afterAll(() => valkey && valkey.stop());

const maybe = (arbitrary) => fc.option(arbitrary, { freq: 5 });
const text = fc.oneof(
  fc.constantFrom('', '\0', '\uFEFFx', '","', '*\r\n', 'null'),
  fc.string({ unit: 'grapheme', maxLength: 3 }),
);
const plain = { noNullPrototype: true };
const COLUMNS = {
  'flag boolean': fc.boolean(),
  'tiny tinyint': fc.integer({ min: -128, max: 127 }),
  'small smallint': fc.integer({ min: -32768, max: 32767 }),
  'n int': fc.integer(),
  'big bigint': fc.oneof(fc.integer(), fc.constantFrom(2n ** 63n - 1n, -(2n ** 53n))),
  'f float': fc.constantFrom(0.1, NaN, 3e38, -Infinity),
  'x double': fc.double(),
  'd decimal(30,3)': fc.constantFrom('123456789012345678901234.891', '-0.001'),
  's string': text,
  'day date': fc.constantFrom('2024-02-29', '1582-10-05'),
  'ts timestamp': fc.constantFrom('2024-10-27 00:30:00.000001Z', '1969-12-31 23:59:59Z'),
  'bytes binary': fc.uint8Array({ maxLength: 3 }),
  'list array<string>': fc.array(maybe(text), { maxLength: 2 }),
  'byName map<string,double>': fc.dictionary(fc.constantFrom('a', 'b'), maybe(fc.double()), plain),
  'pair struct<`k 1`:bigint,v:string>': fc.record({ 'k 1': maybe(fc.integer()), v: maybe(text) }, plain),
};
const NAMES = Object.keys(COLUMNS).map((it) => it.split(' ')[0]);

/** Gives the rows of `from` as JSON has them. */
const jsonRows = (from) =>
  withSession({ timezone: 'UTC' }, undefined, async (session) => {
    const [columns, { chunks }] = [await session.describe(`FROM ${from}`), await session.result(`FROM ${from}`)];
    const rows = [...chunks]
      .flat()
      .map((row) => Object.fromEntries(columns.map(({ name, type }, at) => [name, toJson(row[at], type)])));
    return JSON.parse(JSON.stringify(rows));
  });

/** Each day has the users from its number to 9, and that number in `a` and `b`. */
const daily = (store, more = '', name = `f${Math.random()}*`) =>
  new Project().flow(`name: "${name}", online { keys: [uid], ${store} ${more} }
    dependencies.date: [{ key: DD, formatter: dd }]
    seed.sql: "select id as uid, int('\${DD}') as a, int('\${DD}') as b from range(int('\${DD}'), 10)", steps: []`);

describe.each([
  ['memory', () => ''],
  ...(process.env.TEST_VALKEY ? [['Valkey', () => `store: "${valkey.url}/2",`]] : []),
])('from %s', (_, store) => {
  test('a row has its published values, of every type, and a score by key is the batch score', async () => {
    const row = fc.record(Object.fromEntries(Object.values(COLUMNS).map((it, at) => [NAMES[at], maybe(it)])));
    const rows = fc
      .sample(fc.tuple(text, row), { seed: 11, numRuns: 2500 })
      .map(([name, it], id) => ({ ...it, name, part: id % 1300, label: id % 2 }));
    const unique = [...new Map(rows.map((it) => [`${it.part} ${it.name}`, it])).values()];
    const project = new Project().flow(`name: wide, online { keys: [Name, part], ${store()} }, seed.path: "in.parquet"
      steps: [{ name: hot, opType: CategoryEncoder, params { inputCols: [flag], outputCols: [hot], indexOnly: false } }]`);
    await withSession({ timezone: 'UTC' }, undefined, async (session) => {
      await appendRows(
        session,
        'given',
        parseSchema(`name string, part int, label int, ${Object.keys(COLUMNS)}`),
        unique,
      );
      await session.run(`COPY given TO '${project.path('in.parquet')}'`);
    });
    project.write(
      'train.conf',
      `output.path: scored, seed.path: "out/dt=20240101", steps: [
        { name: fill, opType: MissingValueFiller, params.int.default: 0 }
        { name: more, opType: Derive, params.columns: ["hash(s, d, ts, day, f, big, bytes, list) as hashed"] }
        { name: boost, opType: GradientBoosting, params { featureCols: [hashed, n, x, s, flag], numTrees: 5 } }]`,
    );
    for (const file of ['flow.conf', 'train.conf']) expect((await run(project, { file })).error).toBeNull();
    const [published, scored] = [
      await jsonRows(parquetOf(project.path('out/dt=20240101'))),
      await jsonRows(parquetOf(project.path('scored'))),
    ];
    const keysOf = (all) => [
      { name: 'nobody', part: 1 },
      { name: null, part: 1 },
      ...all.map(({ name, part }) => ({ name, part })),
    ];
    const found = [false, false, ...published.map(() => true)];
    await withServer(project, ['flow.conf', '--model', 'model/train'], async ({ send, predict }) => {
      const dates = { wide: '2024-01-01' };
      expect((await post(send, '/features', { rows: keysOf(published) })).body).toEqual({
        rows: [null, null, ...published],
        found,
        dates,
      });
      expect((await predict(keysOf(scored))).body).toEqual({ rows: [null, null, ...scored], found, dates });
      const [{ name, part }] = scored;
      expect((await predict([{ name, part, n: null, S: 'mine' }])).body.rows[0]).toMatchObject({ n: 0, s: 'mine' });
      expect(
        (
          await predict([
            { name: 'nobody', part },
            { name, part, n: 'x' },
          ])
        ).body.error.message,
      ).toMatch(/rows\[1\]: "n"/);
    });
  });

  test('under steady requests a new day takes over whole, and an older one changes nothing', async () => {
    const project = daily(store());
    await withServer(project, ['flow.conf', ...POLL], async ({ send }) => {
      const ask = () => post(send, '/features', { rows: Array.from({ length: 10 }, (_, uid) => ({ uid })) });
      expect([(await ask()).status, (await send('/health')).status]).toEqual([503, 503]);
      await run(project, { date: '20240102' });
      await eventually(async () => (await ask()).status === 200);
      const [answers, stop] = [[], new AbortController()];
      const asking = (async () => {
        while (!stop.signal.aborted) answers.push(await ask());
      })();
      for (const date of ['20240105', '20240103']) expect((await run(project, { date })).error).toBeNull();
      await eventually(() => answers.at(-1).body.rows[9].a === 5);
      await asking.then(stop.abort());
      const days = answers.map(({ body }) => Number(Object.values(body.dates)[0].slice(-2)));
      expect([...new Set(days)]).toEqual([2, 5]);
      for (const [at, day] of days.entries())
        expect(answers[at].body.rows).toEqual(
          Array.from({ length: 10 }, (_, uid) => (uid < day ? null : { uid, a: day, b: day })),
        );
    });
  });
});

test('the routes refuse what is unclear, speak as Feast does, and count', async () => {
  const project = new Project();
  for (const [name, column, age] of [
    ['one', 'a', '100000d'],
    ['two', 'b', '100000d'],
    ['old', 'c', '3d'],
  ]) {
    project.write(
      `${name}.conf`,
      `output.path: ${name}, online { keys: [uid], maxAge: ${age} }, steps: []
      seed.sql: "select id as uid, id * 2 as ${column}, '${name}' as shared from range(${name === 'one' ? 3 : 2})"`,
    );
    await run(project, { file: `${name}.conf` });
  }
  const token = { authorization: 'Bearer t' };
  const ask = async ({ send, url }) => {
    const features = (rows, columns) => post(send, '/features', { rows, columns }, token);
    expect((await features([{ uid: 1 }, { UID: 2 }], ['a', 'two:shared'])).body).toMatchObject({
      rows: [{ uid: 1, a: 2, 'two:shared': 'two' }, null],
      found: [true, false],
    });
    for (const [rows, columns, status, message] of [
      [[{ uid: 1 }], undefined, 400, /both "one" and "two" have a column "shared"/],
      [[{ uid: 1 }], ['aa'], 400, /no flow serves a column "aa"/],
      [[{ uid: '1x' }], ['a'], 400, /rows\[0\]: "uid"/],
      [[{}], ['a'], 400, /the key "uid" is missing/],
      [[{ uid: 1, id: 1 }], ['a'], 400, /"id" is not a key/],
      [[{ uid: 1 }], ['c'], 503, /past its maxAge/],
    ])
      expect(await features(rows, columns)).toMatchObject({
        status,
        body: { error: { message: expect.stringMatching(message) } },
      });
    expect(await send('/health')).toMatchObject({
      status: 503,
      body: { reason: expect.stringContaining('"old" is 2024-01-01') },
    });
    const feast = await post(
      send,
      '/get-online-features',
      { features: ['two:b', 'one:a'], entities: { uid: [1, 2] } },
      token,
    );
    expect(feast.body).toMatchObject({
      metadata: { feature_names: ['uid', 'b', 'a'] },
      results: [{ values: [1, 2] }, { values: [2, null], statuses: ['PRESENT', 'NOT_FOUND'] }, { values: [2, 4] }],
    });
    for (const path of ['/features', '/get-online-features']) expect((await post(send, path, {})).status).toBe(401);
    const metrics = await (await fetch(`${url}/metrics`, { headers: token })).text();
    expect(metrics).toMatch(
      /requests_total\{route="\/features",status="400"\} 5\n.*found_ratio\{flow="two"\} 0.5\n.*day_age_seconds\{flow="old"\} \d{7}/s,
    );
  };
  await withServer(project, ['one.conf', 'two.conf', 'old.conf'], ask, { FEATUREFLOW_SERVE_TOKEN: 't' });
  const { code } = await withServer(project, ['one.conf', '--workers', '2'], async ({ send }) =>
    expect((await send('/health')).status).toBe(200),
  );
  expect(code).toBe(0);
});

test('a flow with no day fails only the requests that may need it', async () => {
  const project = new Project()
    .write('ready.conf', 'output.path: ready, online.keys: [uid], seed.sql: "select 1 as uid, 2 as a", steps: []')
    .write('later.conf', 'output.path: later, online.keys: [shop], seed.sql: "select 1 as shop, 3 as b", steps: []')
    .write(
      'train.conf',
      `output.path: scored, seed.sql: "select int(id) as a, int(id) as b, id % 2 as label from range(9)"
      steps: [{ name: forest, opType: RandomForest, params { featureCols: [a, b], numTrees: 1 } }]`,
    );
  for (const file of ['ready.conf', 'train.conf']) expect((await run(project, { file })).error).toBeNull();
  await withServer(project, ['ready.conf', 'later.conf', '--model', 'model/train'], async ({ send, predict }) => {
    const row = { uid: 1, shop: 1 };
    const features = (columns) => post(send, '/features', { rows: [row], columns });
    const feast = (feature) => post(send, '/get-online-features', { features: [feature], entities: { uid: [1] } });
    expect((await features(['a'])).body.rows).toEqual([{ uid: 1, a: 2 }]);
    expect((await feast('ready:a')).body.results[1].values).toEqual([2]);
    expect((await predict([{ ...row, b: 3 }])).body.rows).toMatchObject([{ a: 2, b: 3 }]);
    expect((await features(['ready:b'])).status).toBe(400);
    for (const answer of [features(), features(['a', 'b']), feast('later:b'), predict([row])])
      expect(await answer).toMatchObject({
        status: 503,
        body: { error: { message: expect.stringContaining('"later" has published no day') } },
      });
    expect((await send('/health')).status).toBe(503);
  });
});

test('repeated keys publish nothing, and a model is not given what its own steps wrote', async () => {
  const project = new Project()
    .flow(`online.keys: [label], seed.sql: "select id as uid, id % 2 as label, string(id % 3) as city from range(9)"
    steps: [{ name: index, opType: CategoryEncoder, params.inputCols: [city] }, { name: forest, opType: RandomForest, params.featureCols: [city] }]`);
  expect([(await run(project)).error.message, project.has('out/dt=20240101')]).toEqual([
    expect.stringContaining('audit "online keys"'),
    false,
  ]);
  await run(project.edit('flow.conf', '[label]', '[uid]'));
  await expect(withServer(project, ['flow.conf', '--model', 'model/flow'], () => undefined)).rejects.toThrow(
    /"city" as the model's own steps wrote it/,
  );
  await withServer(project, ['--model', 'model/flow'], async ({ predict }) => {
    expect((await predict([{ uid: 1 }])).body.warnings).toEqual([expect.stringMatching(/NULL: city\.$/)]);
    expect((await predict([{ City: null }])).body.warnings).toBeUndefined();
  });
});

test("a score by key warns of the inputs that the model's own flow had changed", async () => {
  const project = new Project().flow(`online.keys: [uid], steps: [], seed.sql: """select id as uid, id % 2 as label,
    double(id) as kept, double(id) as logged, double(id) as filled, double(id) as served from range(9)"""`);
  await run(project);
  project.write(
    'train.conf',
    `output.path: trained, steps: [
      { name: fill, opType: MissingValueFiller, params.double { 1: [filled] } }
      { name: all, opType: SQL, params.sql: "select * from input" }
      { name: half, opType: Derive, params.columns: ["served / 2 as served"] }
      { name: forest, opType: RandomForest, params.featureCols: [kept, logged, filled, served] }
    ], seed.sql: "select 1 - label as label, kept, ln(1 + logged) as logged, filled, served from parquet.\`out\`" `,
  );
  expect((await run(project, { file: 'train.conf' })).error).toBeNull();
  await withServer(project, ['flow.conf', '--model', 'model/train'], async ({ predict }) => {
    expect((await predict([{ uid: 1 }])).body.warnings).toEqual([expect.stringMatching(/computes logged, filled in/)]);
    expect((await predict([{ uid: 1, logged: 0.7, filled: 1 }])).body.warnings).toBeUndefined();
  });
});

test('a model is given any number as a run would cast it, and no date for a timestamp', async () => {
  const project = new Project()
    .flow(
      `online.keys: [uid], steps: [], seed.sql: """select id as uid, cast(id * 7.25 as decimal(9, 2)) as dep_delay,
      'EV' as carrier, float(id * 100.1) as distance, id % 2 = 0 as hour, date '2024-01-01' as seen from range(20)"""`,
    )
    .write('model.txt', fs.readFileSync('test/fixtures/boosted/lightgbm-binary.txt', 'utf8'))
    .write(
      'score.conf',
      `output.path: scored, seed.path: "out/dt=20240101", steps: [
      { name: score, opType: Predict, params.model: "model.txt" }]`,
    )
    .write(
      'train.conf',
      `output.path: trained, seed.sql: "select id % 2 as label, timestamp(id) as seen from range(9)", steps: [
      { name: hours, opType: Derive, params.columns: ["hour(seen) as h"] }
      { name: forest, opType: RandomForest, params.featureCols: [h] }]`,
    );
  for (const file of ['flow.conf', 'score.conf', 'train.conf']) expect((await run(project, { file })).error).toBeNull();
  const scored = await jsonRows(parquetOf(project.path('scored')));
  await withServer(project, ['flow.conf', '--model', 'model.txt'], async ({ predict }) => {
    expect((await predict(scored.map(({ uid }) => ({ uid })))).body).toMatchObject({
      rows: scored.map(({ uid, distance, probability }) => ({ uid, distance: Math.fround(distance), probability })),
    });
  });
  await expect(withServer(project, ['flow.conf', '--model', 'model/train'], () => undefined)).rejects.toThrow(
    /"seen" as date, and the model takes timestamp/,
  );
});

withValkey('Valkey', () => {
  const stateOf = async (project) =>
    JSON.parse((await project.cli(['status', 'flow.conf', '--from', '20240102', '--to', '20240102', '--json'])).stdout)
      .days[0];

  test('that hangs or restarts gives 503 at once, and a run loads it again without computing', async () => {
    const own = await startValkey('--requirepass', 's@cret');
    const project = daily(`store: "redis://:s%40cret@127.0.0.1:${own.port}"`);
    await run(project, { date: '20240102' });
    for (const name of project.files('.').filter((it) => it !== 'flow.conf'))
      expect(project.read(name)).not.toContain('cret');
    await withServer(project, ['flow.conf'], async ({ send }) => {
      const ask = () => post(send, '/features', { rows: [{ uid: 3 }] });
      own.signal('SIGSTOP');
      expect((await Promise.all(Array.from({ length: 40 }, ask))).map(({ status }) => status)).toEqual(
        Array(40).fill(503),
      );
      own.signal('SIGCONT');
      await eventually(async () => (await ask()).status === 200);
      await own.stop();
      expect((await ask()).status).toBe(503);
      await own.start();
      await eventually(async () => /has no day/.test((await ask()).body.error.message));
      expect(await stateOf(project)).toMatchObject({ state: 'stale', detail: 'the online store is behind' });
      expect((await run(project, { date: '20240102' })).status).toBe('up-to-date');
      expect((await ask()).body.rows).toEqual([{ uid: 3, a: 2, b: 2 }]);
    }).finally(own.stop);
  });

  const servedOf = async (name) => JSON.parse(await valkey.call('GET', `featureflow:1:${name}:current`));

  test("is not taken over by another project's flow of the same name, unless that has gone", async () => {
    const [first, second] = [1, 2].map(() => daily(`store: "${valkey.url}"`, '', 'same'));
    await run(first, { date: '20240101' });
    expect((await run(second, { date: '20240102' })).error.message).toMatch(/has another flow called "same"/);
    expect((await servedOf('same')).date).toBe('2024-01-01');
    expect(await stateOf(second)).toMatchObject({ state: 'stale', detail: expect.stringContaining('another flow') });
    fs.rmSync(first.path('out'), { recursive: true });
    expect((await run(second, { date: '20240102' })).error).toBeNull();
    expect((await servedOf('same')).date).toBe('2024-01-02');
  });

  test('keeps a later day that the run cannot list, until its folder is removed', async () => {
    const project = daily(`store: "${valkey.url}"`, '', 'later');
    await run(project, { date: '20240105' });
    fs.rmSync(project.path('out/dt=20240105/_SUCCESS'));
    expect((await run(project, { date: '20240102' })).error).toBeNull();
    expect((await servedOf('later')).date).toBe('2024-01-05');
    fs.rmSync(project.path('out/dt=20240105'), { recursive: true });
    await run(project, { date: '20240102' });
    expect((await servedOf('later')).date).toBe('2024-01-02');
  });

  test('that a killed load has filled is cleared of it, and one that is too small keeps the old day', async () => {
    const own = await startValkey('--maxmemory', '16mb');
    const load = async (date, megabytes, isKilled = false) => {
      const loader = new ValkeyLoader({ url: own.url }, 'f', 5000);
      await loader.open();
      async function* blocks() {
        for (let key = 0; key < megabytes * 100; key++) {
          const bytes = Buffer.from(`\x04\0\0\0${1000 + key}${'x'.repeat(10_000)}`);
          yield { bytes, starts: Uint32Array.of(0, bytes.length) };
        }
        if (isKilled) loader.close();
      }
      const day = { id: date, date, publishedAt: '', keys: [], columns: [], file: '', output: '' };
      return loader
        .load(day, blocks())
        .then(
          () => loader.sweep().then(() => 'loaded'),
          ({ message }) => message,
        )
        .finally(() => loader.close());
    };
    try {
      expect(await load('01', 5)).toBe('loaded');
      await load('02', 5, true);
      await load('02', 6);
      // A run tries again by itself. The store frees memory in the background.
      await eventually(async () => /lazyfree_pending_objects:0/.test(await own.call('INFO')));
      expect(await load('02', 6)).toBe('loaded');
      expect(await load('03', 12)).toMatch(/is full.*maxmemory/s);
      const { date } = JSON.parse(await own.call('GET', 'featureflow:1:f:current'));
      expect([date, await own.call('DBSIZE')]).toEqual(['02', 602]);
    } finally {
      await own.stop();
    }
  });

  test('keeps the old day if a load dies or is overtaken, and then holds nothing else', async () => {
    await valkey.call('FLUSHALL');
    const block = (key) => ({ bytes: Buffer.from(`\x01\0\0\0${key}row`), starts: Uint32Array.of(0, 8) });
    const load = async (date, midway = () => undefined) => {
      const loader = new ValkeyLoader({ url: valkey.url }, 'f', 5000);
      await loader.open();
      async function* blocks() {
        yield block(1);
        await midway(loader);
        yield block(2);
      }
      const day = { id: date, date, publishedAt: '', keys: [], columns: [], file: '', output: '' };
      return loader
        .load(day, blocks())
        .then(
          (won) => loader.sweep().then(() => won),
          () => 'failed',
        )
        .finally(() => loader.close());
    };
    const current = async () => JSON.parse(await valkey.call('GET', 'featureflow:1:f:current'));
    expect(await load('01')).toBe(true);
    expect([await load('02', (loader) => loader.close()), (await current()).date]).toEqual(['failed', '01']);
    expect([await load('02', () => load('03')), (await current()).date]).toEqual([false, '03']);
    expect([await load('05', () => load('04')), (await current()).date]).toEqual([true, '05']);
    const names = ['current', 'loads', ...[1, 2].map(async (key) => `rows:${(await current()).load}:${key}`)];
    expect((await valkey.call('KEYS', '*')).sort()).toEqual(
      (await Promise.all(names)).map((it) => `featureflow:1:f:${it}`),
    );
    expect([await load('06', () => valkey.call('FLUSHALL')), await current()]).toEqual([false, null]);
  });
});
