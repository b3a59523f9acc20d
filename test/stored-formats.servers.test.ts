// Goes on with each release's finished, failed and killed runs. scripts/record-formats.js records it, and says what each scene holds.
import fs from 'node:fs';
import path from 'node:path';
import { LATE } from '../scripts/upgrade/projects.js';
import { loadModel } from '../src/index.js';
import { eventually, startCli } from './support/cli.js';
import { duck, Project } from './support/project.js';
import { withScene } from './support/scenes.js';
import { expectRefusedIfNewer, FIXTURES, runsOn } from './support/stored-formats.js';
import { statuses, useTemporal } from './support/temporal.js';

const temporal = useTemporal();
const { predict, rerun } = runsOn(temporal);

const SCRIPT = { file: 'script.mlsql' };
const TREE = { file: '.' };
const resume = (project, input = {}) => temporal.run(project, { ...input, resume: true });
const resumeScript = (project) => resume(project, SCRIPT);
const mend = (project) => project.write('late.csv', LATE['late.csv']);

const range = (length) => Array.from({ length }, (_, index) => index);
const uidsIn = async (project, folder) =>
  (await duck(`select uid from '${project.path(folder)}/**/*.parquet' order by uid`)).map(({ uid }) => uid);

/** Every file below these folders, with its content. */
const contentOf = (project, ...folders) =>
  folders.flatMap((folder) => project.files(folder).map((name) => [folder, name, project.read(`${folder}/${name}`)]));

async function statesOf(project, file, to = '2024-01-01') {
  const { json } = await project.cli(['status', file, '--from', '2024-01-01', '--to', to, '--json']);
  return json.days.map(({ state }) => state);
}

async function reportOf(project, file, date = '2024-01-01') {
  expect(await project.cli(['report', file, '--date', date])).toMatchObject({ code: 0 });
  return project.read('report.html');
}

/** The rows of the scenes' flow. Its cities come in turn, and its model has numbered them by frequency. */
const FLOW_ROWS = range(12).map((uid) => {
  const [city, city_id, city_index] = [
    ['Oslo', 3, 2],
    ['Lima', 2, 0],
    ['Lima', 2, 0],
    ['Bern', 1, 1],
  ][uid % 4];
  return { uid, city, spend: 2 * uid, city_id, city_index, bonus: 100 + city_index };
});
const flowRows = (project, folder = 'out/20240101') => project.rows(folder, Object.keys(FLOW_ROWS[0]).join());

describe.each(fs.readdirSync(FIXTURES))('of release %s', (release) => {
  const inScene = (name, use) =>
    withScene(path.join(FIXTURES, release, 'scenes', `${name}.tar.gz`), (dir) =>
      use(Object.assign(new Project(), { dir })),
    );

  describe("a flow's days", () => {
    test('have their states', () =>
      inScene('days', async (project) => {
        const states = await statesOf(project, 'flow.conf', '2024-01-04');
        expect(states).toEqual(['built', 'built-on-older-data', 'failed', 'missing']);
      }));

    test.each([
      ['2024-01-01', ['Yes, it published', 'Yes, it passed its audits', 'age_bucket', '100% match']],
      ['2024-01-02', ['It was built on older data', 'UP fell back 1 day']],
      ['2024-01-03', ['No, an audit failed', 'There is no table', 'age_bucket']],
    ])('have a report on %s', (date, texts) =>
      inScene('days', async (project) => {
        const page = await reportOf(project, 'flow.conf', date);
        expect(texts.filter((text) => !page.includes(text))).toEqual([]);
      }),
    );

    test('can be replayed from the model alone', () =>
      inScene('days', async (project) => {
        project.remove('flow.conf');
        const args = ['run', '--model', 'model/flow', '--date', '2024-01-03', '--output', 'replayed', '--json'];
        const { json } = await project.cli(args);
        expect(json).toMatchObject({ error: null, model: { version: 0, action: 'applied' } });
        expect(json.audits.map(({ status }) => status)).toEqual(['passed', 'passed']);
        expect(await project.rows('replayed')).toEqual(await project.rows('out/20240101'));
      }));

    test('have a model that gives single rows what the run gave', () =>
      inScene('days', async (project) => {
        const model = await loadModel(project.path('model/flow'));
        const rows = await project.rows('out/20240101', 'age, age_bucket');
        expect(rows.map(({ age }) => model.transformRow({ age }))).toMatchObject(rows);
      }));
  });

  describe('a run that had finished', () => {
    test.each([
      ['finished-script', 'script.mlsql', ['Yes, it finished', 'save scores']],
      ['finished-tree', '.', ['Yes, it published', 'merged']],
    ])('%s has a state and a report', (name, file, texts) =>
      inScene(name, async (project) => {
        // The days of scripts and trees may turn stale with an upgrade; those of flows may not.
        expect(await statesOf(project, file)).toEqual([expect.stringMatching(/^(built|stale)$/)]);
        const page = await reportOf(project, file);
        expect(texts.filter((text) => !page.includes(text))).toEqual([]);
      }),
    );

    test("a script's next run adds the next version and its rows", () =>
      inScene('finished-script', async (project) => {
        expect((await temporal.run(project, SCRIPT)).error).toBeNull();
        expect(fs.readdirSync(project.path('forest'))).toEqual(['_model_0', '_model_1']);
        expect(await uidsIn(project, 'scores')).toEqual(range(40).flatMap((uid) => [uid, uid]));
      }));

    test("a tree's next run applies the models of its assemblies", () =>
      inScene('finished-tree', async (project) => {
        const [models, rows] = [contentOf(project, 'prepare/model'), await project.rows('out/20240101')];
        expect((await temporal.run(project, TREE)).status).toBe('succeeded');
        expect(contentOf(project, 'prepare/model')).toEqual(models);
        expect(await project.rows('out/20240101')).toEqual(rows);
      }));

    test("a script's models are served", () =>
      inScene('finished-script', async (project) => {
        const encoder = await loadModel(project.path('encoder'));
        expect(encoder.transformRow({ city: 'c2' })).toMatchObject({ city_index: 2 });

        const { child, output, ended } = startCli(['serve', '--model', 'forest', '--port', '0'], project.dir);
        try {
          const [url] = await eventually(() => /http:\/\/127\.0\.0\.1:\d+/.exec(output.stdout + output.stderr));
          const body = JSON.stringify({ rows: [{ features: [2] }, { features: [38] }] });
          const answer = await fetch(`${url}/predict`, { method: 'POST', body });
          expect(await answer.json()).toMatchObject({ rows: [{ prediction: 0 }, { prediction: 1 }] });
        } finally {
          child.kill('SIGKILL');
          await ended;
        }
      }));
  });

  describe('a run that had failed', () => {
    test.each([
      ['failed-flow', 'flow.conf', 'No, bonus failed'],
      ['failed-script', 'script.mlsql', 'late.csv'],
      ['failed-tree', '.', 'late.csv'],
    ])('%s has a state and a report', (name, file, text) =>
      inScene(name, async (project) => {
        expect(await statesOf(project, file)).toEqual(['failed']);
        expect(await reportOf(project, file)).toContain(text);
      }),
    );

    test.each([
      ['resume', resume],
      ['run', rerun],
    ])("%s reuses a flow's checkpoints, and saves what they had fitted", (_, goOn) =>
      inScene('failed-flow', async (project) => {
        const result = await goOn(mend(project));
        expect(result).toMatchObject({ error: null, seed: { status: 'reused' }, model: { action: 'fitted' } });
        expect(statuses(result)).toEqual({
          spend: 'reused',
          ids: 'reused',
          index: 'reused',
          bonus: 'ran',
          buckets: 'ran',
        });
        expect(await flowRows(project)).toEqual(FLOW_ROWS);
        expect(await temporal.run(project, { date: '2024-01-02' })).toMatchObject({ model: { action: 'applied' } });
        expect(await flowRows(project, 'out/20240102')).toEqual(FLOW_ROWS);
      }),
    );

    test.each([
      ['its input has come', mend],
      [
        'the failed statement has been edited',
        (project) => project.write('other.csv', LATE['late.csv']).edit('script.mlsql', 'late.csv', 'other.csv'),
      ],
    ])('a script is resumed once %s, and trains and appends nothing again', (_, change) =>
      inScene('failed-script', async (project) => {
        const done = () => contentOf(project, 'forest', 'encoder', 'scores', 'draws');
        const before = done();
        const { json } = await change(project).cli(['resume', 'script.mlsql', '--json']);
        expect(json).toMatchObject({ error: null, date: '2024-01-01' });
        expect(done()).toEqual(before);
        // All 40 random numbers are those that the release drew.
        expect(json.result.rows).toEqual([[40, 39]]);
        expect(await project.rows('final', 'uid, city_index, spend, bonus')).toEqual(
          range(40).map((uid) => ({ uid, city_index: uid % 3, spend: 2 * uid, bonus: 100 + uid })),
        );
        const guesses = await project.rows('final', 'uid, guess');
        expect([guesses[0].guess, guesses[39].guess]).toEqual([0, 1]);
      }),
    );

    test('a tree is resumed, and calls, fits, trains and appends nothing again', () =>
      inScene('failed-tree', async (project) => {
        const done = () => contentOf(project, 'prepare/model', 'forest', 'labels', 'seen');
        const before = done();
        const result = await resume(mend(project), TREE);
        expect(result.error).toBeNull();
        expect(result.steps.map(({ status }) => status)).toEqual([...Array(5).fill('reused'), 'ran']);
        expect(project.read('calls.log')).toBe('users\nmerged\n');
        expect(done()).toEqual(before);
        expect(await project.rows('out/20240101', 'uid, spend, city_index, label, bonus')).toEqual(
          range(12).map((uid) => ({
            uid,
            spend: 2 * uid,
            city_index: uid % 3 ? 0 : 1,
            label: +(uid >= 6),
            bonus: 100 + uid,
          })),
        );
      }));
  });

  describe('a run that was killed', () => {
    test('a swap of the output is finished, with the files that were staged', () =>
      inScene('killed-publishing', async (project) => {
        const { manifest } = JSON.parse(project.read('out/.featureflow/20240101/publishing.json'));
        expect(await rerun(project)).toMatchObject({ status: 'up-to-date', rows: 6 });
        expect(JSON.parse(project.read('out/20240101/_featureflow.json')).runId).toBe(manifest.runId);
        expect(project.has('out/20240101/_SUCCESS')).toBe(true);
        expect(await uidsIn(project, 'out/20240101')).toEqual(range(6));
      }));

    test('its lease holds the output until it lapses', () =>
      inScene('killed-sharding', async (project) => {
        project.edit('out/.featureflow/20240101/lease-1.json', '"expiresAt": "2024', '"expiresAt": "2999');
        expect(await statesOf(project, 'flow.conf')).toEqual(['running']);
        expect((await rerun(project)).error).toMatchObject({ code: 'OUTPUT_HELD' });
      }));

    test.each(['killed-before-publishing', 'killed-sharding'])('%s is resumed, and has one model', (name) =>
      inScene(name, async (project) => {
        expect(await reportOf(project, 'flow.conf')).toContain('No, it never ended');
        expect(await resume(project)).toMatchObject({ status: 'succeeded', model: { version: 0 } });
        expect(await flowRows(project)).toEqual(FLOW_ROWS);
        expect(project.files('model/flow').filter((file) => file.startsWith('version'))).toEqual(['version-0.json']);
      }),
    );

    test.each(['killed-appending', 'killed-overwriting'])('%s is resumed, and leaves each row once', (name) =>
      inScene(name, async (project) => {
        expect((await resumeScript(project)).error).toBeNull();
        expect(await uidsIn(project, 'saved')).toEqual(range(9));
        expect(project.files('saved').filter((file) => file.startsWith('_'))).toEqual(['_SUCCESS']);
      }),
    );

    test('an overwrite with some of its files in place is undone by another script', () =>
      inScene('killed-overwriting', async (project) => {
        project.write('s.mlsql', 'select 1 as a as t; save ignore t as parquet.`saved`;');
        expect((await temporal.run(project, { file: 's.mlsql' })).error).toBeNull();
        expect(await uidsIn(project, 'saved')).toEqual([99]);
      }));

    test('a training gets the version that it had claimed', () =>
      inScene('killed-training', async (project) => {
        expect((await resumeScript(project)).error).toBeNull();
        expect(fs.readdirSync(project.path('forest'))).toEqual(['_model_0']);
        expect((await predict(project)).error).toBeNull();
      }));

    test.each([
      ['lease', 'killed-sharding', /lease-\d+\.json/, rerun],
      ['publishing record', 'killed-publishing', /publishing\.json/, rerun],
      ['record of a save', 'killed-appending', /save\.json/, resumeScript],
      ['claim on a version', 'killed-training', /_claim\.json/, resumeScript],
    ])('a newer %s is refused by name, and left alone', (what, name, pattern, open) =>
      inScene(name, (project) => expectRefusedIfNewer(project, what, pattern, open)),
    );
  });
});
