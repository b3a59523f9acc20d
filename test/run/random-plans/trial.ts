import { loadModel } from '../../../src/index.js';
import { duck, Project } from '../../support/project.js';
import { runFlow } from './driver.js';
import { generatePlan } from './generate.js';
import { evaluate } from './oracle.js';
import { Random } from './random.js';
import { DRAW_PLUGIN } from './steps/draws.js';
import { DRAW_SQL } from './steps/seeds.js';
import { rowOf, writeTable } from './tables.js';

/** One file for all plans, so that it is compiled once. */
let plugin;

/** One plan, computed in one way, in a folder of its own. A way sets `settings` and `checkpoints`, and calls `check`. */
export class Trial {
  settings = {};
  /** By step name. */
  checkpoints = {};
  /** What has been done, for the message of a failure. */
  history = [];
  #model = new Map();

  /** `inputs` is a project that has the plan's tables. */
  constructor(seed, way, inputs) {
    this.plan = generatePlan(seed);
    this.random = new Random(way, seed);
    this.project = Project.copyOf(inputs.dir);
  }

  flowFile() {
    const [seed, ...steps] = this.plan.steps;
    plugin ??= new Project('plugin').write('draw.ts', DRAW_PLUGIN).path('draw.ts');
    const lines = steps.map(({ name, opType, params }) =>
      JSON.stringify({ name, opType, checkpoint: this.checkpoints[name], params: params() }),
    );
    return [
      `settings: ${JSON.stringify({ warehouse: 'warehouse', ...this.settings })}`,
      ...(steps.some(({ opType }) => opType === 'Draw') ? [`plugins: [${JSON.stringify(plugin)}]`] : []),
      `views: ${JSON.stringify(this.plan.views)}`,
      `output.path: out\nmodel.path: model\nseed: ${JSON.stringify(seed.params())}`,
      `steps: [\n  ${lines.join('\n  ')}\n]\n`,
    ].join('\n');
  }

  /** Edits one step, or gives one input table other rows. */
  async edit() {
    const step = this.random.pick(this.plan.steps.filter(({ edit }) => edit));
    if (step && this.random.chance(0.5)) {
      this.history.push(`edit ${step.name}, which had ${JSON.stringify(step.params())}`);
      step.edit();
      return;
    }
    const table = this.random.pick(Object.values(this.plan.tables));
    this.history.push(`rewrite dw.${table.name}`);
    table.rows = table.makeRows(this.random);
    await writeTable(this.project, table.name, table);
  }

  run(input = {}) {
    this.history.push(`run ${JSON.stringify(input)}`);
    return runFlow(this.project.write('flow.conf', this.flowFile()), input);
  }

  /** Runs the plan, and throws unless its columns, rows and figures are the oracle's, and its model serves those rows. */
  async check(input = {}) {
    const { plan, project } = this;
    const dictionaries = await readDictionaries(project);
    if (input.fit) this.#model.clear();
    const reported = await this.run(input);

    const typed = ({ name, type }) => `${name} ${type}`;
    requireSame(
      'columns',
      JSON.parse(project.read('out/_featureflow.json')).schema.map(typed),
      plan.columns.map(typed),
    );
    const output = await project.rows('out');
    const { rows, figures, inputs } = evaluate(plan, { output, model: this.#model, dictionaries });
    const lines = (all) =>
      all
        .map((row) =>
          JSON.stringify(
            row,
            plan.columns.map(({ name }) => name),
          ),
        )
        .sort();
    requireSame('rows', lines(output), lines(rows));
    for (const { name } of plan.steps) checkFigures(name, reported[name], figures[name]);

    const served = await serve(project, plan, inputs);
    if (!served) return;
    // A request is answered even where a filter would drop its row.
    const kept = new Set(lines(output));
    const hasFilter = plan.steps.some(({ opType }) => opType === 'Filter');
    requireSame(
      'served rows',
      lines(served).filter((line) => !hasFilter || kept.has(line)),
      lines(output),
    );
  }
}

/** What the newest version of the model makes of the rows after the last query, if it can serve the steps after that. */
async function serve(project, { steps, columns }, inputs) {
  const needsRun = ({ opType, params }, index) =>
    index === 0 || /^SQL$|_Assembler$/.test(opType) || JSON.stringify(params()).includes(DRAW_SQL);
  const last = steps.findLastIndex(needsRun);
  const served = steps.slice(last + 1).filter(({ opType }) => opType !== 'Filter');
  if (served.length === 0 || served.some(({ opType }) => opType === 'Draw')) return undefined;
  // One that has had only NULLs does not exist yet, and serving cannot tell that from one that is lost.
  const built = await readDictionaries(project);
  if (served.some(({ name, opType }) => opType === 'GlobalDictionary' && !built[name])) {
    await expect(loadModel(project.path('model'))).rejects.toThrow('there is no dictionary');
    return undefined;
  }
  const model = await loadModel(project.path('model'));
  const rows = await model.transform(
    inputs[steps[last + 1].name].map((given) => rowOf(steps[last].columns, ({ name }) => given[name])),
  );
  return rows.map((row) =>
    rowOf(columns, ({ name, type }) => (type === 'timestamp' && row[name] ? new Date(`${row[name]}Z`) : row[name])),
  );
}

function checkFigures(name, reported, expected) {
  // A reused step that has no checkpoint of its own has no figures.
  if (reported?.status === 'reused' && reported.rows === undefined) return;
  // Once a join has repeated samples, a later one may count each once or every copy. Both agree on none and all.
  const rate = (share) => (expected.isMultiplied && share > 0 && share < 1 ? 'some' : share?.toFixed(9));
  const line = ({ rows, matchRate } = {}) => `${name}: ${rows} rows, match rate ${rate(matchRate)}`;
  requireSame('figures', [line(reported)], [line(expected)]);
}

function requireSame(what, got, expected) {
  if (got.join('\n') === expected.join('\n')) return;
  const at = [...expected, undefined].findIndex((line, index) => line !== got[index]);
  throw new Error(
    `${what}: number ${at + 1} differs, of ${expected.length} expected and ${got.length} found\n` +
      `  expected ${expected[at]}\n  found    ${got[at]}`,
  );
}

async function readDictionaries(project) {
  if (!project.has('dictionaries') || !project.files('dictionaries').some((it) => it.endsWith('.parquet'))) return {};
  const all = await duck(`SELECT dict_column, list(dict_key ORDER BY dict_value) AS keys
    FROM read_parquet('${project.path('dictionaries')}/*/*.parquet', hive_partitioning = true) GROUP BY 1`);
  return Object.fromEntries(all.map(({ dict_column, keys }) => [dict_column, keys]));
}
