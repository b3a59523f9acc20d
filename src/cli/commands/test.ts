import { FeatureflowError } from '../../base/errors.js';
import { Limiter } from '../../base/limiter.js';
import { count } from '../../base/text/quantities.js';
import { type FlowTest, flowsOfTestFile, isTestFile, readFlowTests, testFileOf } from '../../config/flow-tests.js';
import { loadFlow } from '../../config/load-flow.js';
import { findLaunched } from '../../config/read-config.js';
import type { Json } from '../../engine/plain-value.js';
import type { Plan } from '../../plan/plan.js';
import type { FlowOptions } from '../../plan/run-options.js';
import { runTest, type TestOutcome } from '../../run/testing/run-test.js';
import { resolveLocation, shortLocation } from '../../storage/location.js';
import { openStorage, readText } from '../../storage/open-storage.js';
import type { Storage } from '../../storage/storage.js';
import { inColumns, truncate } from '../columns.js';
import { junitXml, type TestCase } from '../junit.js';
import { toRunError } from '../report-error.js';
import { harmless, print, printJson, styled } from '../terminal.js';

interface TestFlags {
  readonly set?: readonly string[];
  readonly select?: readonly string[];
  readonly env?: string;
  readonly junit?: string;
  readonly json?: boolean;
  readonly create?: string;
  readonly date?: string;
  readonly warehouse?: string;
}

const MOST_SHOWN = 20;
/** A test is many small statements, and waits for each. */
const TESTS_AT_ONCE = 6;

export async function test(given: string, flags: TestFlags): Promise<number> {
  const [storage, cwd] = [openStorage(), process.cwd()];
  if (flags.create !== undefined) return create(storage, given, { ...flags, create: flags.create });
  const [suites, limiter] = [new Map<string, TestCase[]>(), new Limiter(TESTS_AT_ONCE)];
  for (const [file, plan] of await findTests(storage, given, flags)) {
    const cases: TestCase[] = [];
    const tests = await readFlowTests(storage, file, cwd);
    suites.set(shortLocation(file, cwd), cases);
    if (!flags.json) print(harmless(shortLocation(file, cwd)));
    for (const running of tests.map((one) => limiter.run(() => caseOf(plan, one)))) {
      const done = await running;
      cases.push(done);
      const word = styled(done.status === 'passed' ? 'green' : 'red', done.status.padEnd(6));
      if (!flags.json)
        print(
          `  ${word}  ${harmless([done.name, ...(done.message ? [done.message] : [])].join('\n').replaceAll('\n', '\n    '))}`,
        );
    }
  }
  const all = [...suites].flatMap(([file, cases]) => cases.map((it) => ({ file, ...it })));
  if (all.length === 0)
    throw new FeatureflowError({
      code: 'FILE_NOT_FOUND',
      cause: `${given} has no tests.`,
      remedy: 'Those of flow.conf are in flow.test.conf. Draft one with --create NAME.',
    });
  const failed = all.filter(({ status }) => status !== 'passed').length;
  if (flags.junit !== undefined) await storage.write(resolveLocation(flags.junit, cwd), junitXml(suites));
  if (flags.json) printJson({ passed: all.length - failed, failed, tests: all });
  else
    print('', `${count(all.length, 'test')}: ${all.length - failed} passed${failed > 0 ? `, ${failed} failed` : ''}.`);
  return failed > 0 ? 1 : 0;
}

/** The flow of each test file. */
async function findTests(storage: Storage, given: string, { set, select, env }: TestFlags): Promise<Map<string, Plan>> {
  const location = resolveLocation(given, process.cwd());
  if (select) return selectedTests(storage, given, { set, select, env });
  const isFolder = (await storage.stat(location))?.kind === 'folder';
  const files = isFolder
    ? await testFilesIn(storage, location)
    : [isTestFile(location) ? location : testFileOf(location)];
  const found = new Map<string, Plan>();
  for (const file of files) {
    const [conf = '', other = ''] = flowsOfTestFile(file);
    const flow = !isFolder && !isTestFile(location) ? location : (await storage.stat(other)) ? other : conf;
    const plan = await loadFlow(flow, { set, env });
    if (await storage.stat(file)) found.set(file, plan);
  }
  return found;
}

async function selectedTests(storage: Storage, given: string, options: FlowOptions): Promise<Map<string, Plan>> {
  const { loadSelection } = await import('../../config/project/load-selection.js');
  const found = new Map<string, Plan>();
  for (const { plan, set } of (await loadSelection(given, options)).selected) {
    // A tree's tests are those of its flows.
    for (const { file } of [plan, ...plan.steps.flatMap((step) => (step.kind === 'child' ? step.plan : []))]) {
      if (found.has(testFileOf(file)) || !(await storage.stat(testFileOf(file)))) continue;
      found.set(testFileOf(file), file === plan.file ? plan : await loadFlow(file, { set, env: options.env }));
    }
  }
  return found;
}

async function testFilesIn(storage: Storage, folder: string): Promise<string[]> {
  const entries = (await storage.list(folder)).filter(({ name }) => !/^[_.]|=|\.db$|^node_modules$/.test(name));
  const found = entries.map(async ({ kind, location }) =>
    kind === 'folder' ? testFilesIn(storage, location) : isTestFile(location) ? [location] : [],
  );
  return (await Promise.all(found)).flat();
}

async function caseOf(plan: Plan, one: FlowTest): Promise<TestCase> {
  const started = performance.now();
  const ending = await runTest(plan, one, process.cwd()).then(
    (outcome) =>
      outcome.differences.length === 0
        ? ({ status: 'passed', message: '' } as const)
        : ({ status: 'failed', message: describe(outcome) } as const),
    (error: unknown) => ({ status: 'error', message: toRunError(error).message }) as const,
  );
  return { name: one.name, ms: Math.round(performance.now() - started), ...ending };
}

function describe({ columns, differences }: TestOutcome): string {
  const text = (value: Json | undefined): string => (value === null ? 'NULL' : truncate(JSON.stringify(value), 60));
  const rows = differences
    .slice(0, MOST_SHOWN)
    .map(({ expected, actual, differs }) => [
      expected && actual ? 'differs' : expected ? 'missing' : 'extra',
      ...columns.map((name, at) =>
        differs.includes(name)
          ? `${text(actual?.[at])}, not ${text(expected?.[at])}`
          : text((actual ?? expected)?.[at]),
      ),
    ]);
  return [`${count(differences.length, 'row')} not as expected:`, ...inColumns([['', ...columns], ...rows])].join('\n');
}

async function create(storage: Storage, given: string, flags: TestFlags & { create: string }): Promise<number> {
  const cwd = process.cwd();
  const { file: flow } = await findLaunched(given, { cwd });
  const [{ openTrial }, { draftTest }] = await Promise.all([
    import('../../run/inspect/try-query.js'),
    import('../../run/testing/draft-test.js'),
  ]);
  const draft = await draftTest(await openTrial(flow, { ...flags, cwd }), flags.create);
  const file = testFileOf(flow);
  const before = await readText(storage, file);
  await storage.write(file, before === undefined ? draft : `${before.trimEnd()}\n\n${draft}`);
  print(
    harmless(
      `Added the test to ${shortLocation(file, cwd)}. It holds real rows, and expects what the flow gives now: check both before you commit it.`,
    ),
  );
  return 0;
}
