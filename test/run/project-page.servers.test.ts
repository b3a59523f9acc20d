import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { day, Flows } from '../support/flows.js';
import { runFlow } from './random-plans/driver.js';

const executablePath = spawnSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).stdout.trim();
if (!executablePath && process.env.FEATUREFLOW_TEST_EVERYTHING) throw new Error("The project's page needs chromium.");

const MARKUP = '<img src=x onerror=alert(1)>';

test("the project's page is not written over a flow or into a table", async () => {
  const flows = new Flows().diamond();
  for (const out of ['common.conf', `wh/s.db/a/dt=${day(1)}/x.html`])
    expect((await flows.cli(['report', '.', '--out', out])).code).toBe(2);
  expect((await flows.cli(['report', '.'])).stdout).toMatch(
    /0 of 4 built.*Wrote report.html, and 4 pages in report-flows/s,
  );
});

(executablePath ? test : test.skip)(
  "the project's page says what failed, what is stale, and who reads a column",
  async () => {
    const flows = new Flows().diamond().eventsUpTo(2);
    flows.write(
      'b.conf',
      `${flows.read('b.conf')}\nname: "b ${MARKUP}", owner: growth, columns.spent.desc: "Three days ${MARKUP}"`,
    );
    for (const name of 'abcd') await runFlow(flows, { file: `${name}.conf`, date: day(1) });
    await runFlow(flows, { file: 'a.conf', date: day(2), failAfter: 0 });
    expect(await flows.events(1, 500).cli(['report', '.'])).toMatchObject({ code: 0 });

    const browser = await chromium.launch({ executablePath });
    try {
      const page = await browser.newPage({ offline: true, viewport: { width: 360, height: 700 } });
      const complaints = [];
      page.on('console', (message) => complaints.push(message.text()));
      page.on('pageerror', (error) => complaints.push(error.message));
      await page.goto(pathToFileURL(flows.path('report.html')).href);
      const texts = async (selector) =>
        (await page.locator(selector).allTextContents()).map((it) => it.replace(/\s+/g, ' ').trim());

      expect(await texts('.answer strong')).toEqual(['1 flow failed', '4 days are stale', '0 of 4 built']);
      expect(await texts('.why')).toEqual([
        `It was stopped. Holds up: b ${MARKUP}, c, d`,
        `seed: the files it reads changed (ev/dt=2024-01-01) Also stale: b ${MARKUP}, c, d`,
      ]);
      await page.locator('td.stale').nth(2).click();
      expect(await texts('.picked')).toEqual([
        expect.stringMatching(/^c 2024-01-01: stale; 2 rows; it read a 2024-01-01/),
      ]);
      await page.locator('.graph a').nth(2).click();
      expect(await texts('.graph a.dim title')).toEqual([`b ${MARKUP}`]);

      await page.fill('#columns input', 'three growth');
      expect(await texts('.catalogue summary b')).toEqual(['spent']);
      expect((await texts('.catalogue dd')).slice(1, 7)).toEqual([
        'growth',
        'bigint',
        'seed',
        's.a, written by a: amount',
        'd',
        'sum(amount) as spent',
      ]);
      await page.click('.catalogue a:text-is("amount")');
      expect(await texts('.catalogue details:first-child dd')).toContain(`b ${MARKUP}, c`);
      await page.fill('#columns input', 'a.city');
      expect(await texts('.catalogue dd')).toContain('No flow of this project');

      expect([await page.evaluate('document.documentElement.scrollWidth'), await page.locator('img').count()]).toEqual([
        360, 0,
      ]);
      await page.locator('.grid a').nth(1).click();
      expect([await page.textContent('h1'), complaints]).toEqual([expect.stringContaining(`b ${MARKUP}`), []]);
    } finally {
      await browser.close();
    }
  },
);
