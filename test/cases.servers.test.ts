import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { exitCodeOf } from '../src/cli/report-error.js';
import { expectTable } from './support/compare-tables.js';
import { Project } from './support/project.js';
import { useTemporal } from './support/temporal.js';

const CASES = path.join(__dirname, 'cases');
const names = fs.readdirSync(CASES).filter((name) => fs.existsSync(path.join(CASES, name, 'case.json')));

const temporal = useTemporal();
const [TEXT, SWITCH] = [{ type: 'string' }, { type: 'boolean' }];
const PLAIN_FLAGS = { date: TEXT, warehouse: TEXT, output: TEXT, 'seed-sql': TEXT, fit: SWITCH, overwrite: SWITCH };
const triedFlags = new Set();

/** A process for each run would double the time, so plain flags go through the command line only once. */
async function perform(project, { file = 'flow.conf', args }) {
  const { values, positionals } = parseArgs({ args, options: PLAIN_FLAGS, strict: false });
  const flags = Object.keys(values);
  const isPlain =
    file && positionals.length === 0 && values.date && flags.every((it) => it in PLAIN_FLAGS && triedFlags.has(it));
  for (const flag of flags) triedFlags.add(flag);
  if (!isPlain) return project.cli(['run', ...(file ? [file] : []), ...args, '--json']);
  const { 'seed-sql': seedSql, ...others } = values;
  const json = await temporal.run(project, { file, seedSql, ...others });
  return { code: exitCodeOf(json.error), json };
}

test.each(names)('%s', async (name) => {
  const project = Project.copyOf(path.join(CASES, name));
  for (const run of JSON.parse(project.read('case.json')).runs) {
    const { code, json } = await perform(project, run);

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
