import fs from 'node:fs';
import path from 'node:path';
import { ROOT } from './support/cli.js';
import { Project } from './support/project.js';

const read = (page) => fs.readFileSync(path.join(ROOT, page), 'utf8');
const blockIn = (page, language) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(read(page))[1];
const PAGES = ['README.md', ...fs.readdirSync(path.join(ROOT, 'docs')).map((name) => `docs/${name}`)];

test("the README's flow runs on init's data, also with the UDF page's step", async () => {
  const project = new Project();
  await project.cli(['init']);
  project.write('scores.ts', blockIn('docs/udfs.md', 'ts'));
  project.write('flow.conf', `${blockIn('README.md', 'hocon')}\nsteps += ${blockIn('docs/udfs.md', 'hocon')}`);
  expect((await project.cli(['run', 'flow.conf', '--output', 'result', '--json'])).json).toMatchObject({
    rows: 200,
    warnings: [],
  });
  expect(await project.rows('result', 'count(score) as scored, count(orders) as filled')).toEqual([
    { scored: 100, filled: 200 },
  ]);
});

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...read(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, target, anchor]) => {
    const file = target ? path.join(path.dirname(page), target) : page;
    return !fs.existsSync(path.join(ROOT, file)) || (anchor && !anchorsOf(file).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
