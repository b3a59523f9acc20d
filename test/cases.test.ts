import fs from 'node:fs';
import path from 'node:path';
import { expectTable } from './support/compare-tables.js';
import { Project } from './support/project.js';

const CASES = path.join(__dirname, 'cases');
const names = fs.readdirSync(CASES).filter((name) => fs.existsSync(path.join(CASES, name, 'case.json')));

test.each(names)('%s', async (name) => {
  const project = Project.copyOf(path.join(CASES, name));
  for (const run of JSON.parse(project.read('case.json')).runs) {
    const file = run.file === null ? [] : [run.file ?? 'flow.conf'];
    const { code, json } = await project.cli(['run', ...file, ...run.args, '--json']);

    if (!run.exit) expect(json.error).toBeNull();
    expect([run.exit ?? 0].flat()).toContain(code);
    for (const word of run.errorContains ?? []) expect(json.error.message.toLowerCase()).toContain(word.toLowerCase());
    for (const word of run.warns ?? []) expect(json.warnings.join('\n').toLowerCase()).toContain(word.toLowerCase());
    expect(json).toMatchObject({ dependencies: run.dependencies ?? {}, ...(run.status && { status: run.status }) });
    if (!run.expected) continue;
    expect(project.has(`${run.output}/_SUCCESS`)).toBe(true);
    await expectTable(project.path(run.output), project.path(run.expected));
  }
});
