import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { ROOT } from '../support/cli.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';
import { coded, moduleOf } from '../support/tree.js';

const { run } = useTemporal();
const executablePath = spawnSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).stdout.trim();
if (!executablePath) {
  const message = 'The tests of the report in a browser need chromium, which is not installed.';
  if (process.env.FEATUREFLOW_TEST_EVERYTHING) throw new Error(message);
  process.stderr.write(`\n${message} They are skipped.\n`);
}

test('report needs no run, and does not write over the flow or into its output', async () => {
  const project = new Project().flow('seed.sql: "select 1 as a", steps: []');
  const report = (out) => project.cli(['report', 'flow.conf', '--date', '20240101', '--out', out]);
  expect((await report('pages/a.html')).stdout).toMatch(/It has not run.*There is no table.*Wrote pages\/a.html/s);
  for (const out of ['flow.conf', 'out/dt=20240101/a.html']) expect((await report(out)).code).toBe(2);
});

(executablePath ? describe : describe.skip)('in Chromium', () => {
  let browser, page, complaints;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath });
    page = await browser.newPage({ offline: true, viewport: { width: 360, height: 700 } });
    page.on('console', (message) => complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('request', (request) => request.isNavigationRequest() || complaints.push(request.url()));
  });
  afterAll(() => browser.close());

  /** Every page must fit a phone, fetch nothing, and stay within its own policy. */
  async function open(project, ...args) {
    expect(await project.cli(['report', ...args])).toMatchObject({ code: 0 });
    complaints = [];
    await page.goto(pathToFileURL(project.path('report.html')).href);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    expect(complaints).toEqual([]);
    return texts('.answer strong');
  }
  const texts = async (selector) =>
    (await page.locator(selector).allTextContents()).map((text) => text.replace(/\s+/g, ' ').trim());

  test('the flights example: a good day, a rejected one, one on older data and one with no data', async () => {
    const project = Project.copyOf(path.join(ROOT, 'examples/flights'));
    for (const day of ['01', '14', '14', '15', '17'])
      await run(project, { file: 'audited.conf', date: `2013-01-${day}` });

    expect(await open(project, 'audited.conf', '--date', '20130114')).toEqual([
      'Yes, it was up to date',
      'Yes, it passed its audits',
    ]);
    expect((await texts('.box')).find((box) => box.startsWith('plane_delays'))).toMatch(/ran in .* rows · 85.9% match/);
    expect(await page.locator('.arrow').count()).toBe(7);

    expect(await open(project, 'audited.conf', '--date', '20130115')).toEqual([
      'No, an audit failed',
      'There is no table',
    ]);
    expect((await texts('.audits > li'))[0]).toMatch(/^nullRate\(temp\) ?temp is missing in 869 rows/);
    await page.getByLabel('Order of the columns').selectOption('missing');
    expect((await texts('.columns > li'))[0]).toMatch(/departure_weather · nyc.weather.*97.2% missing, was 0%/);

    expect(await open(project, 'audited.conf')).toEqual(['Yes, it published', 'It was built on older data']);
    expect((await texts('.dependencies > li'))[1]).toMatch(/2013-01-16.*does not exist.*2013-01-15.*2013-01-14/);
    expect(await texts('.legend li')).toEqual([
      '1 built',
      '1 built on older data',
      '0 stale',
      '2 failed',
      '28 missing',
    ]);

    expect((await open(project, 'audited.conf', '--date', '20130101'))[0]).toBe(
      'No, there was no data for WEATHER_DAY',
    );
    expect((await texts('.dependencies > li'))[0]).toMatch(/no data.*2012-12-31.*2012-12-29/);
  });

  test('markup in a column, a value and a name is shown as text', async () => {
    const [column, value, name] = [
      '"><img src=x onerror=alert(1)>',
      '</script><script>alert(2)</script>',
      '</title><b>&amp;',
    ];
    const project = await new Project().table('t', `select '${value}' as "${column.replace('"', '""')}"`);
    const flow = (severity) => `name: "${name}", seed.sql: "select * from dw.t"
      steps: [{ name: "${name}", opType: MissingValueFiller }]
      audits: [{ type: sql, name: "${name}", sql: "select * from output", severity: ${severity} }]`;
    await run(project.flow(flow('warn')));
    expect(await open(project, 'flow.conf')).toEqual(['Yes, it published', 'It has 1 warning']);
    expect(await texts('.columns h3, .categories span:first-child')).toEqual([column, value]);
    expect(await texts('.examples th, .examples td')).toEqual([column, value]);
    expect(await texts('.audits strong, .steps li:last-child strong')).toEqual([name, name]);
    expect(await page.title()).toContain(name);
    expect([await page.locator('img').count(), await page.locator('script').count()]).toEqual([0, 1]);
    await expect(page.addScriptTag({ content: 'document.title = "ran"' })).rejects.toThrow('Content Security Policy');

    await run(project.flow(flow('error')));
    expect(await open(project, 'flow.conf')).toEqual(['No, an audit failed', 'No, it fails its audits']);
    await run(project.edit('flow.conf', 'select * from dw.t', 'select *, 1 as one from dw.t'));
    expect(await open(project, 'flow.conf')).toEqual(['No, an audit failed', 'It is from an earlier run']);
  });

  test('2,000 columns can be filtered', async () => {
    const columns = Array.from({ length: 2000 }, (_, n) => `i * ${n}${n % 2 ? "|| ''" : ''} as c${n}`);
    const project = await new Project().table('t', `select ${columns} from range(10) t(i)`);
    await run(project.flow('seed.path: "warehouse/dw.db/t", steps: []'));
    expect(await open(project, 'flow.conf')).toEqual(['Yes, it published', 'It was not audited']);
    await page.locator('input').fill('C199');
    expect(await texts('output')).toEqual(['11 of 2,000 columns']);
    expect(await page.locator('.columns > li:not([hidden])').count()).toBe(11);
  });

  test('a tree shows its graph, statuses and messages', async () => {
    const code = `export const Step = { clean() {}, succeed: () => [true, 'all <i>well</i>'] };
      export const Fails = { clean() { throw new Error('the disk is full'); } };`;
    const project = moduleOf([coded('first', 1), coded('second', 2, 'Fails'), coded('third', 3)], code);
    await run(project, { file: '.' });
    expect((await open(project, '.'))[0]).toBe('No, second failed');
    expect(await texts('.steps .badge')).toEqual(['ran', 'failed', 'skipped']);
    expect(await texts('.steps p')).toEqual(['all <i>well</i>', expect.stringContaining('the disk is full'), '']);
    expect(await page.locator('.arrow').count()).toBe(2);
  });
});
