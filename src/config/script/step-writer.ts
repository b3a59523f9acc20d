import type { Place } from '../../base/errors.js';
import { mapped } from '../../base/text/mapped-text.js';
import { sparkName } from '../../base/text/sql-tokens.js';
import { loadModule } from '../../operators/plugins/load-module.js';
import { udfHashOf } from '../../operators/udf-assembler.js';
import { findNamed } from '../../plan/data-type.js';
import { fingerprintWithoutPlaces } from '../../plan/fingerprint.js';
import type { Plan, ScriptStep } from '../../plan/plan.js';
import { type CheckpointPolicy, type Definition, INPUT, type NamedInput, SEED, type Step } from '../../plan/step.js';
import { tableNameOf } from '../../spark-sql/outline.js';
import { homeOf } from '../job/table-home.js';
import type { Checked } from './check-statement.js';
import { operatorNamed, metricUsedOn, readUse } from './read-call.js';
import { readLoad, readSaveOptions } from './read-load.js';
import { findTable, isCache, type ScriptScope, statementAt } from './script-scope.js';
import { describeStatement, type Word } from './statement.js';

type Work<Of = Step> = Of extends Step
  ? Omit<Of, 'id' | 'name' | 'place' | 'inputs' | 'binding' | 'checkpoint'>
  : never;
type Stored = ScriptStep['stored'];

/** Writes out the steps that the planner has picked, each after the views that it reads. */
export class StepWriter {
  readonly steps: Step[] = [];
  private readonly views = new Map<string, string>();
  /** For each step, by what it finds stored: the view of each statement. */
  private readonly resolved = new Map<Stored, Map<number, string>>();

  constructor(
    private readonly scope: ScriptScope,
    private readonly checked: readonly Checked[],
    private readonly plan: Plan,
    private readonly checkpoint: CheckpointPolicy,
  ) {}

  async add(picked: ScriptStep): Promise<void> {
    const { id, name, after, at, stored, groupSteps } = picked;
    const work = await this.workOf(picked);
    const inputs = groupSteps?.map((step) => ({ name: step, step })) ?? (await this.inputsOf(work, at, stored));
    const binding = { kind: 'late', after, definition: await this.definitionOf(picked, work) } as const;
    const { place } = statementAt(this.scope, at);
    this.steps.push({ ...work, id, name, place, inputs, binding, checkpoint: this.checkpoint });
  }

  private async workOf({ action, at, stored, group, groupSteps }: ScriptStep): Promise<Work> {
    const { scope, plan } = this;
    const statement = statementAt(scope, at);
    if (action === 'show') {
      const keepsTable = !plan.isOutputImplicit || plan.audits !== undefined;
      return { kind: 'show', input: await this.tableAt(at, stored), keepsTable };
    }
    if (action === 'store' || statement.kind === 'load' || statement.kind === 'select')
      return this.readingOf(at, stored);
    if (statement.kind === 'define')
      return { kind: 'define', target: await homeOf(scope.storage, plan, statement), table: statement.change };
    if (statement.kind === 'insert') {
      const [input, target] = [
        await this.tableNamed(statement.table, at, stored),
        await homeOf(scope.storage, plan, statement),
      ];
      const mode = statement.isOverwrite ? 'overwrite' : statement.write.kind === 'create' ? 'errorIfExists' : 'append';
      const how = {
        keepsOtherPartitions: false,
        partitionBy: [],
        options: { format: 'parquet', header: false },
      } as const;
      return { kind: 'save', input, target, mode, ...how, table: statement.write, zone: statement.zone };
    }
    const { target } = statement;
    if (statement.kind === 'register') return { kind: 'register', model: await readUse(scope, target) };
    const input = (): Promise<string> => this.tableNamed(statement.table, at, stored);
    if (statement.kind === 'save') {
      const { mode, keepsOtherPartitions, partitionBy } = statement;
      const how = { mode, keepsOtherPartitions, partitionBy, options: await readSaveOptions(scope, target) };
      return { kind: 'save', input: await input(), target: scope.locate(target.path), ...how, zone: statement.zone };
    }
    const { call } = this.checked[at] ?? {};
    const parameters = call?.groups.find(({ algIndex }) => algIndex === (group ?? algIndex));
    if (!call || !parameters) return { kind: 'predict', input: await input(), model: await readUse(scope, target) };

    const { operator, path, keepVersion, evaluateTable } = call;
    const selectBy =
      path === undefined || call.groups.length === 1 ? undefined : (call.selectBy ?? metricUsedOn(scope, path));
    const model = path === undefined ? undefined : { path, keepVersion, ...(selectBy && { selectBy }) };
    if (groupSteps && model) return { kind: 'saveGroups', operator: operator.name, model };
    if (operator.kind === 'algorithm') {
      const test = evaluateTable && (await this.tableNamed(evaluateTable, at, stored));
      return { kind: 'train', input: await input(), test, group: parameters, ...(group === undefined && { model }) };
    }
    const { algIndex, written, ...rest } = parameters;
    if (operator.role !== 'transform')
      return { ...rest, kind: operator.role === 'source' ? 'rewrite' : 'join', input: await input() };
    return { ...rest, kind: 'transform', input: await input(), model: model && { ...model, algIndex, written } };
  }

  /** For a statement that only defines a table. */
  private async readingOf(at: number, stored: Stored): Promise<Work> {
    const statement = statementAt(this.scope, at);
    if (statement.kind === 'load') return { kind: 'load', source: await readLoad(this.scope, statement) };
    if ('table' in statement) return outsideTable(this.scope, statement.table);
    if (statement.kind !== 'select') throw new Error(`The statement ${at} defines no table.`);
    const functions = [...new Set(this.checked[at]?.registers)]
      .sort((a, b) => a - b)
      .map((index) => ({
        name: statementAt(this.scope, index).as?.text ?? '',
        step: stored[index] ?? '',
      }));
    const { sql, assertion, variable } = statement;
    return { kind: 'query', sql, functions, assertion, variable };
  }

  /** The tables of the script that its SQL names. */
  private async inputsOf(work: Work, at: number, stored: Stored): Promise<NamedInput[]> {
    if (work.kind !== 'query' && work.kind !== 'join' && work.kind !== 'rewrite') return [];
    const inputs: NamedInput[] = work.kind === 'query' ? [] : [{ name: SEED, step: work.input }];
    for (const { text: name } of this.checked[at]?.tables ?? []) {
      const index = findTable(this.scope.statements, name, at);
      if (index !== undefined && !findNamed(inputs, name))
        inputs.push({ name, step: await this.tableAt(index, stored) });
    }
    const isAlone = work.kind === 'join' && inputs.every(({ step }) => step === work.input);
    return isAlone ? [...inputs, { name: INPUT, step: work.input }] : inputs;
  }

  private async tableNamed(name: Word, at: number, stored: Stored): Promise<string> {
    const index = findTable(this.scope.statements, name.text, at);
    return index === undefined
      ? this.view(name.text, name.place, outsideTable(this.scope, name), [])
      : this.tableAt(index, stored);
  }

  private async tableAt(at: number, stored: Stored): Promise<string> {
    const statement = statementAt(this.scope, at);
    const known = stored[at] ?? this.resolved.get(stored)?.get(at);
    if (known !== undefined) return known;
    if (isCache(statement)) return this.tableNamed(statement.table, at, stored);
    const work = await this.readingOf(at, stored);
    const id = this.view(statement.as?.text ?? 'result', statement.place, work, await this.inputsOf(work, at, stored));
    this.resolved.set(stored, (this.resolved.get(stored) ?? new Map<number, string>()).set(at, id));
    return id;
  }

  /** One statement makes two views if what it reads is cached for one reader and not for another, or if it is included twice. */
  private view(name: string, place: Place, work: Work, inputs: readonly NamedInput[]): string {
    const key = JSON.stringify([place, inputs, work]);
    const known = this.views.get(key);
    if (known !== undefined) return known;
    const id = `__view${this.views.size + 1}`;
    this.views.set(key, id);
    this.steps.push({ ...work, id, name, place, inputs, binding: { kind: 'view' }, checkpoint: this.checkpoint });
    return id;
  }

  private async definitionOf({ action, at, uses, group }: ScriptStep, work: Work): Promise<Definition> {
    const statements = [...new Set([...uses, at])].map((index) => statementAt(this.scope, index));
    const texts = statements.map(describeStatement);
    const code: unknown[] = [texts, statements.map((it) => ('content' in it ? it.content : null))];
    for (const statement of statements) {
      if (statement.zone !== undefined) code.push(statement.zone);
      if (statement.kind === 'insert') code.push({ ...statement.write, isEmptied: undefined });
      if (statement.kind === 'define') code.push(statement.change);
      if (!('target' in statement) || statement.kind === 'save') continue;
      const { name, path } = statement.target;
      if (statement.kind === 'load' && !/^model(Params|Example)$/i.test(name.text)) continue;
      const { plugin } = await operatorNamed(this.scope, statement.kind === 'load' ? path : name);
      if (plugin) code.push((await loadModule(plugin.file)).codeHash);
    }
    // Its text does not show what is in its SQL file or its UDF.
    if (work.kind === 'join' || work.kind === 'rewrite')
      code.push(
        fingerprintWithoutPlaces(work.params),
        await udfHashOf({ ...work, place: statementAt(this.scope, at).place }, this.scope.plugins),
      );
    return {
      shown: texts.join(';\n'),
      parameters: [action, group, work.kind === 'show' && (this.plan.audits ? 'audited' : this.plan.isOutputImplicit)],
      code,
    };
  }
}

function outsideTable({ views }: ScriptScope, { text, place }: Word): Work {
  if (!findNamed(views, text)) return { kind: 'load', source: { kind: 'table', ...tableNameOf(text.split('.')) } };
  const sql = mapped({ text: `SELECT * FROM ${sparkName(text)}`, place, verbatim: false });
  return { kind: 'query', sql, functions: [] };
}
