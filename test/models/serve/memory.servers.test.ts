import { once } from 'node:events';
import http from 'node:http';
import { CategoryEncoder } from '../../../src/index.js';
import { findModel } from '../../../src/models/serve/find-model.js';
import { openPipeline } from '../../../src/models/serve/load-model.js';
import { createModelServer } from '../../../src/models/serve/model-server.js';
import { rowReader } from '../../../src/models/serve/value-reader.js';
import { parseSchema } from '../../../src/plan/parse-type.js';
import { openStorage } from '../../../src/storage/open-storage.js';
import { eventually } from '../../support/cli.js';
import { Project } from '../../support/project.js';

async function serving(model, use) {
  const server = createModelServer({ currentModel: () => model, maxBodyBytes: 1 << 20, say: () => undefined });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  /** Gives the response unread. */
  const send = async (count) => {
    const options = { host: '127.0.0.1', port: server.address().port, method: 'POST', path: '/predict', agent: false };
    const request = http.request(options).end(JSON.stringify({ rows: Array(count).fill({}) }));
    return (await once(request, 'response'))[0];
  };
  try {
    await use(send);
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

const bodyOf = async (response) => JSON.parse(Buffer.concat(await response.toArray()).toString());

test('dense vectors are answered up to a limit, and refused beyond it', async () => {
  const folder = new Project().path('model');
  const encoder = new CategoryEncoder({ inputCols: ['c'], indexOnly: false, outputSparse: false });
  await (await encoder.fit({ sql: 'select cast(id as string) as c from range(20000)' })).save(folder);
  await serving((await openPipeline(await findModel(openStorage(), folder))).model, async (send) => {
    const refused = await send(10_000);
    expect([refused.statusCode, (await bodyOf(refused)).error.code]).toEqual([400, 'LIMIT_EXCEEDED']);
    const { rows } = await bodyOf(await send(5));
    expect(rows.map(({ c }) => [c.values.length, c.values.indexOf(1)])).toEqual(Array(5).fill([20_001, 20_000]));
  });
});

test('answers that nobody reads make the server refuse more, until they are read or dropped', async () => {
  const row = { text: 'x'.repeat(1 << 20) };
  await serving({ version: 0, needed: [], inBatches: (rows) => rows.map(() => [row]) }, async (send) => {
    const unread = [];
    for (let count = 0; count < 5; count++) unread.push(await send(60));
    expect(unread.map((it) => it.statusCode)).toEqual(Array(5).fill(200));
    expect((await send(0)).statusCode).toBe(503);

    unread[0].destroy();
    await eventually(async () => (await send(0)).statusCode === 200);
    await send(60);
    expect((await send(0)).statusCode).toBe(503);
    expect((await bodyOf(unread[1])).rows).toHaveLength(60);
    await eventually(async () => (await send(0)).statusCode === 200);
  });
});

test('a short list of empty structs cannot become millions of fields', () => {
  const fields = Array.from({ length: 1000 }, (_, index) => `f${index}: int`);
  const read = rowReader(parseSchema(`list array<struct<${fields.join(', ')}>>`));
  expect(() => read({ list: Array(1001).fill({}) })).toThrow('more than 1000000 fields');
  for (const length of [600, 600]) expect(read({ list: Array(length).fill({}) }).list).toHaveLength(length);
});
