import fs from 'node:fs';
import path from 'node:path';
import operatorReference from '../../scripts/operator-reference.js';
import { ROOT } from '../support/cli.js';
import { codeIn, PAGES, readPage } from '../support/markdown.js';

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (file) =>
    [...readPage(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...readPage(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, target, anchor]) => {
    const file = target ? path.join(path.dirname(page), target) : page;
    return !fs.existsSync(path.join(ROOT, file)) || (anchor && !anchorsOf(file).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the operator reference is what the operators say; scripts/operator-reference.js writes it', () => {
  expect(readPage('docs/operators.md')).toBe(operatorReference);
});

test('the index lists every page', () => {
  const index = readPage('docs/README.md');
  const names = PAGES.map((page) => path.basename(page)).filter((name) => name !== 'README.md');
  expect(names.filter((name) => !index.includes(`](${name})`))).toEqual([]);
});

test('the map of the source has every folder of src, and names only what exists', () => {
  const page = readPage('docs/architecture.md');
  const folders = fs.readdirSync(path.join(ROOT, 'src')).filter((name) => !name.includes('.'));
  expect(folders.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
  expect(page.match(/(?<=`)src\/[^`]+/g).filter((file) => !fs.existsSync(path.join(ROOT, file)))).toEqual([]);
});

// test/install runs its commands.
test('the guide shows the files of its project', () => {
  const files = ['features', 'features.test', 'churn'].map((name) => readPage(`templates/example/${name}.conf`));
  expect(codeIn('docs/guide.md', 'hocon').slice(0, 3)).toEqual(files);
});

test('no page could fetch a package of our name from the registry', () => {
  const fetching = /\b(npx|npm (exec|install|i|add))( (?!--no-install)-\S+)* featureflow\b/;
  expect(PAGES.filter((page) => fetching.test(readPage(page)))).toEqual([]);
});

test('the lock file names no registry', () => {
  expect(readPage('package-lock.json')).not.toContain('"resolved"');
});
