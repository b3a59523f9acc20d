// Passing over known rows, and DuckDB's scans, are held against the careful reader going through every row.
import os from 'node:os';
import { withSession } from '../../../src/engine/session.js';
import { PACE } from '../../../src/tables/formats/check-ahead.js';
import { TABLE_FORMATS } from '../../../src/tables/formats/format-of.js';
import { KnownRows } from '../../../src/tables/formats/known-rows.js';
import { runLoads } from '../../../src/tables/formats/run-loads.js';
import { Project } from '../../support/project.js';
import { casesToTry } from '../../support/share.js';
import { delimitedTable, jsonTable, seeded } from './random-files.js';

const RUNS = casesToTry(40, 100);
const FIRST_SEED = Number(process.env.PROPERTY_SEED ?? 1);

const SMALL_BUFFERS = 'buffer_size = 1024, max_line_size = 256';

afterEach(() => jest.restoreAllMocks());

/** Short reads, small buffers and a large stated size make small files take the ways that large ones do. */
function outcomeOf(locations, options, { isCareful, isReadOnce, skipsFirst, hasThreads }) {
  return withSession({ timezone: 'Asia/Shanghai' }, undefined, async (session) => {
    const { storage } = session;
    const readRange = storage.readRange.bind(storage);
    jest
      .spyOn(storage, 'readRange')
      .mockImplementation((file, at, length) => readRange(file, at, Math.min(length, 1500)));
    if (isCareful) jest.spyOn(KnownRows.prototype, 'expect').mockImplementation(() => undefined);
    if (hasThreads) for (const key of ['beforeThreads', 'batch']) jest.replaceProperty(PACE, key, 2000);
    const [pass, foresee] = ['pass', 'foresee'].map((method) => jest.spyOn(KnownRows.prototype, method));
    const runSql = session.run.bind(session);
    const run = jest
      .spyOn(session, 'run')
      .mockImplementation((sql, ...rest) => runSql(sql.replaceAll('parallel = ', `${SMALL_BUFFERS}, $&`), ...rest));
    const files = locations.map((location) => ({ location, size: isCareful ? 1 : 1 << 20 }));
    const format = TABLE_FORMATS[options.format];
    let result;
    try {
      const [{ load, warnings }] = await format.scan({ session, storage }, files, options);
      await runLoads(
        session,
        [JSON.parse(JSON.stringify({ ...load, needed: load.needed.slice(skipsFirst) }))],
        isReadOnce,
      );
      const rows = await session.rows(`SELECT t::VARCHAR FROM ${load.view} t ORDER BY 1`);
      result = { columns: load.columns, warnings, rows: rows.flat() };
    } catch (error) {
      result = { error: error.message };
    }
    const count = await format.count({ session, storage }, files.slice(0, 1)).catch((error) => error.message);
    const hasPassed = pass.mock.results.some(({ value }) => value.lines > 0);
    const hasScanned = run.mock.calls.some(([sql]) => /read_(csv|json)/.test(sql));
    const hasForeseen = foresee.mock.calls.some(([, found]) => found);
    jest.restoreAllMocks();
    return { result: { ...result, count }, hasPassed, hasScanned, hasForeseen };
  });
}

test.each([
  ['delimited text', delimitedTable],
  ['JSON', jsonTable],
])(
  'random %s gives the same columns, warnings, rows and errors in every way',
  async (_, tableOf) => {
    const project = new Project();
    const taken = { passed: 0, scanned: 0, copied: 0, foreseen: 0 };
    for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
      const random = seeded(seed);
      const { files, options } = tableOf(random);
      const locations = files.map((content, index) =>
        project.write(`x=1/${index}[a]`, content).path(`x=1/${index}[a]`),
      );
      const way = { isReadOnce: random.chance(0.5), skipsFirst: Number(random.chance(0.2)) };
      const careful = await outcomeOf(locations, options, { ...way, isCareful: true });
      const fast = await outcomeOf(locations, options, { ...way, hasThreads: seed % 8 === 0 });
      expect(careful).toMatchObject({ hasPassed: false, hasScanned: false });
      expect({ seed, options, ...fast.result }).toEqual({ seed, options, ...careful.result });
      if (fast.result.error) continue;
      taken[fast.hasScanned ? 'scanned' : 'copied']++;
      if (fast.hasPassed) taken.passed++;
      if (fast.hasForeseen) taken.foreseen++;
    }
    expect(Math.min(taken.passed, taken.scanned)).toBeGreaterThan(RUNS / 4);
    expect(taken.copied).toBeGreaterThan(0);
    if (os.availableParallelism() > 1) expect(taken.foreseen).toBeGreaterThan(0);
  },
  RUNS * 2000,
);
