import { once } from 'node:events';
import http from 'node:http';
import { CategoryEncoder, GlobalDictionary, loadModel } from '../../../src/index.js';
import { eventually } from '../../support/cli.js';
import { Project } from '../../support/project.js';
import { withServer } from './support.js';

const cities = (...names) => ({ schema: 'city string, age int', rows: names.map((city) => ({ city })) });
const saveIndexes = async (project, ...names) =>
  (await new CategoryEncoder({ inputCols: ['city'] }).fit(cities(...names))).save(project.path('model'));
const MODEL = ['--model', 'model', '--poll', '1'];

test('loadModel takes the newest version, or the one asked for', async () => {
  const project = new Project();
  await saveIndexes(project, 'Lima', 'Oslo');
  await saveIndexes(project, 'Oslo');
  const [newest, first] = [
    await loadModel(project.path('model')),
    await loadModel(project.path('model'), { version: 0 }),
  ];
  expect([newest.version, newest.transformRow({ city: 'Oslo' })]).toEqual([1, { city: 0, age: null }]);
  expect([first.version, first.transformRow({ CITY: 'Oslo' })]).toEqual([0, { city: 1, age: null }]);
  expect([first.inputs[0], first.columns[0]]).toEqual([
    { name: 'city', type: 'string' },
    { name: 'city', type: 'int' },
  ]);
  await expect(loadModel(project.path('nothing'))).rejects.toMatchObject({ code: 'MODEL_NOT_FOUND' });
});

test('refuses what it must, says why, and goes on', async () => {
  const project = new Project();
  await saveIndexes(project, 'Oslo');
  const headers = { authorization: 'Bearer s3cret' };
  const check = async ({ url, send, predict }) => {
    const post = (body) => send('/predict', { method: 'POST', body, headers });
    const refusals = [
      [await predict([]), 401, 'token'],
      [await predict([], { authorization: 'Bearer s3cre' }), 401, 'token'],
      [await send('/other'), 404, 'POST /predict'],
      [await send('/predict'), 405, 'does not take GET'],
      [await post('{"rows": ['), 400, 'not JSON'],
      [await post(Buffer.from('{"rows": [{"city": "\xe9"}]}', 'latin1')), 400, 'not JSON'],
      [await post('null'), 400, '"rows" is not a list'],
      [await post('{"rows": [], "version": 3}'), 400, 'unknown key "version"'],
      [await predict([{}, { age: '7' }], headers), 400, `rows[1]: "age" is '7', which is not of type int.`],
      [await predict([{ ctiy: 'Oslo' }], headers), 400, 'Did you mean "city"?'],
      [await predict([null], headers), 400, 'rows[0]: the row is null'],
      [await predict(Array(10_001).fill({}), headers), 400, 'the most is 10000'],
      [await post(' '.repeat(3_000_000)), 413, 'more than 50000 bytes'],
    ];
    for (const [{ status, body }, wanted, words] of refusals)
      expect([status, body.error.message]).toEqual([wanted, expect.stringContaining(words)]);
    expect(await send('/health')).toMatchObject({ status: 200, body: { status: 'ok', version: 0 } });
    expect(await predict([{ city: 'Lima' }], headers)).toEqual({
      status: 200,
      version: '0',
      body: { rows: [{ city: 1, age: null }] },
    });

    const second = await project.cli(['serve', ...MODEL, '--port', new URL(url).port]);
    expect([second.code, second.stderr]).toEqual([1, expect.stringContaining('cannot listen on 127.0.0.1')]);
  };
  await withServer(project, [...MODEL, '--max-body', '50000'], check, { FEATUREFLOW_SERVE_TOKEN: 's3cret' });
  expect((await project.cli(['serve', ...MODEL], { FEATUREFLOW_SERVE_TOKEN: '' })).code).toBe(2);
});

test('moves to a new version without failing a request, and stays if the next is damaged', async () => {
  const project = new Project();
  await saveIndexes(project, 'Lima', 'Oslo');
  await withServer(project, MODEL, async ({ predict, output }) => {
    const answers = new Set();
    const ask = async () => {
      const { status, version, body } = await predict([{ city: 'Oslo' }]);
      answers.add(`${status}: version ${version} gives ${body.rows?.[0].city}`);
      return version;
    };
    await ask();
    const askUntilNew = async () => {
      while ((await ask()) === '0');
    };
    await Promise.all([askUntilNew(), askUntilNew(), saveIndexes(project, 'Oslo')]);
    project.write('model/version-2.json', '{');
    await eventually(() => output.stderr.includes('Still serving version 1'));
    await ask();
    expect([...answers]).toEqual(['200: version 0 gives 1', '200: version 1 gives 0']);
  });
});

test('reads a dictionary again when it grows, and finishes its requests when stopped', async () => {
  const project = new Project();
  const dictionary = await new GlobalDictionary({ path: project.path('dict'), inputCols: ['city'] }).fit(cities());
  const add = async (name) => (await (await dictionary.transform(cities(name))).rows())[0].city;
  await add('Oslo');
  await dictionary.save(project.path('model'));
  const { code } = await withServer(project, MODEL, async ({ url, predict, child, output }) => {
    const idOfLima = async () => (await predict([{ city: 'Lima' }])).body.rows[0].city;
    expect(await idOfLima()).toBeNull();
    const id = await add('Lima');
    expect(await eventually(idOfLima)).toBe(id);

    const request = http.request(`${url}/predict`, { method: 'POST', headers: { expect: '100-continue' } });
    await once(request, 'continue');
    child.kill();
    await eventually(() => output.stderr.includes('Stopping.'));
    const [response] = await once(request.end('{"rows": []}'), 'response');
    expect(response.resume().statusCode).toBe(200);
  });
  expect(code).toBe(0);
});
