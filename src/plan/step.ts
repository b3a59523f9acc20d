import type { ConfigObject } from '../base/config/value.js';
import type { Place } from '../base/errors.js';
import type { MappedText, SourceText } from '../base/text/mapped-text.js';
import type { LocationTemplate, Plan } from './plan.js';
import type { TableChange, TableWrite } from './table-change.js';
import type { TableOptions } from './table-options.js';

/** The id of a flow's first step, and the name by which later steps' SQL reads its table. */
export const SEED = 'seed';

/** What SQL calls the only table that a step is given. */
export const INPUT = 'input';

export type Step = StepBase & (OperatorWork | StatementWork | AssemblyWork);
export type StepOf<Kind extends Step['kind']> = Step & { readonly kind: Kind };
export type OperatorStep = StepBase & OperatorWork;

interface StepBase {
  /** Names the step's table. Unique in a plan, as `name` need not be. */
  readonly id: string;
  readonly name: string;
  readonly desc?: string;
  readonly place: Place;
  /** The steps whose tables it may read beside its `input`, under the names that it has for them. */
  readonly inputs: readonly NamedInput[];
  readonly binding: Binding;
  readonly checkpoint: CheckpointPolicy;
  /** The workers that are to compute it, if not those of the run. */
  readonly taskQueue?: string;
}

export interface NamedInput {
  readonly name: string;
  readonly step: string;
}

/** When the files and columns of a step are found. */
export type Binding =
  /** Before anything is computed. */
  | { readonly kind: 'early' }
  /** Once the steps `after` have ended, since they may write its files, or have columns that nothing can foresee. */
  | { readonly kind: 'late'; readonly after: readonly string[]; readonly definition?: Definition }
  /** With each step that reads it. A view has no stage and no checkpoint, and results do not list it. */
  | { readonly kind: 'view' };

/** What identifies a late step, whose files are not known yet. It has no places, so moving a line changes nothing. */
export interface Definition {
  /** What `plan` shows. */
  readonly shown: string;
  readonly parameters: unknown;
  readonly code: unknown;
}

export interface OperatorCall {
  readonly operator: string;
  /** Where the operator is, if it is a user's. */
  readonly plugin?: { readonly file: string; readonly exportName: string; readonly isFitted: boolean };
  /** Valid for the operator's schema. */
  readonly params: unknown;
  readonly place: Place;
  /** Where each parameter stands, by its dotted path (`joinKeys.0`). */
  readonly paramPlaces: Readonly<Record<string, Place>>;
}

/** `input` is the id of the step whose table it extends. */
type OperatorWork = OperatorCall &
  (
    | { readonly kind: 'source' }
    | { readonly kind: 'join'; readonly input: string }
    /** A source that may read the table so far, and takes its place. */
    | { readonly kind: 'rewrite'; readonly input: string }
    | {
        readonly kind: 'transform';
        readonly input: string;
        /** For one that keeps what it learns in a model of its own. */
        readonly model?: ModelTarget & Pick<ParameterGroup, 'algIndex' | 'written'>;
      }
  );

type StatementWork =
  | { readonly kind: 'load'; readonly source: LoadSource }
  /** `functions` are `register` steps. */
  | {
      readonly kind: 'query';
      readonly sql: MappedText;
      readonly functions: readonly NamedInput[];
      /** The message to fail with if it has a row. */
      readonly assertion?: string;
      /** What stands for its first value in later steps. */
      readonly variable?: string;
    }
  | {
      readonly kind: 'save';
      readonly input: string;
      readonly target: string;
      readonly mode: SaveMode;
      /** An overwrite in Spark's dynamic mode. */
      readonly keepsOtherPartitions: boolean;
      readonly partitionBy: readonly { readonly text: string; readonly place: Place }[];
      readonly options: SaveOptions;
      /** For a job. `target` is then the table's folder in the warehouse, and its definition says how it is written. */
      readonly table?: TableWrite;
      /** The time zone that its file has set. */
      readonly zone?: string;
    }
  | { readonly kind: 'define'; readonly target: string; readonly table: TableChange }
  /** With no `model`, it leaves its one group to a `saveGroups`. `test` is the step whose table gives the metrics. */
  | {
      readonly kind: 'train';
      readonly input: string;
      readonly test?: string;
      readonly group: ParameterGroup;
      readonly model?: ModelTarget;
    }
  /** Makes one version of the groups that its inputs have trained. */
  | { readonly kind: 'saveGroups'; readonly operator: string; readonly model: ModelTarget }
  | { readonly kind: 'predict'; readonly input: string; readonly model: ModelReference }
  | { readonly kind: 'register'; readonly model: ModelReference }
  /** Keeps the first rows for the command to print, and with `keepsTable` all of them. */
  | { readonly kind: 'show'; readonly input: string; readonly keepsTable: boolean };

type AssemblyWork =
  | { readonly kind: 'code'; readonly assembly: AssemblyCall }
  /** A run of its own, with its own checkpoints, lease and model. */
  | {
      readonly kind: 'child';
      readonly plan: Plan;
      /** Which of several inputs is also called `input`. */
      readonly mainInput?: string;
      /** Whether it is one operator, whose model the tree places. */
      readonly isOperator: boolean;
      /** Whether it takes the values that its parent has found for the dependencies. */
      readonly sharesDependencies: boolean;
    };

export type LoadSource =
  /** `orTable` is read if there is nothing at `location`. */
  | ({ readonly kind: 'files'; readonly location: string; readonly orTable?: TableReference } & LoadFormat)
  | ({ readonly kind: 'table' } & TableReference)
  | ({ readonly kind: 'text'; readonly variable: string; readonly text: string } & LoadFormat)
  | { readonly kind: 'rows'; readonly names: readonly string[]; readonly rows: readonly (readonly string[])[] }
  | { readonly kind: 'explanation'; readonly model: ModelReference };

export interface TableReference {
  /** Empty for the default. */
  readonly database: string;
  readonly name: string;
}

export interface LoadFormat {
  readonly options: TableOptions;
  readonly inferSchema: boolean;
  readonly numFeatures?: number;
}

export const SAVE_MODES = ['overwrite', 'append', 'ignore', 'errorIfExists'] as const;
export type SaveMode = (typeof SAVE_MODES)[number];

export interface SaveOptions {
  readonly format: 'parquet' | 'csv' | 'json' | 'libsvm';
  readonly header: boolean;
  readonly delimiter?: string;
  readonly nullValue?: string;
  readonly fileNum?: number;
}

/** One set of an algorithm's parameters. */
export interface ParameterGroup extends OperatorCall {
  readonly algIndex: number;
  /** As the script gave them. */
  readonly written: Readonly<Record<string, string>>;
}

export interface ModelTarget {
  readonly path: string;
  readonly keepVersion: boolean;
  /** The metric that chooses among its groups. */
  readonly selectBy?: string;
}

/** One step of a saved model. */
export interface ModelReference {
  readonly path: string;
  /** Default: the only one that it has. */
  readonly operator?: string;
  readonly choice: GroupChoice;
}

export interface GroupChoice {
  readonly modelVersion?: number;
  readonly algIndex?: number;
  readonly autoSelectByMetric?: string;
}

export interface AssemblyCall {
  readonly file: string;
  readonly exportName: string;
  /** Default: whichever the export has the method for. */
  readonly type?: 'cleaner' | 'model';
  readonly config: ConfigObject;
  /** The keys of `config` that were written for this assembly alone, and so must be ones that it knows. */
  readonly ownKeys: readonly string[];
}

export interface CheckpointPolicy {
  readonly enable: boolean;
  readonly overwrite: boolean;
  readonly clear: boolean;
  /** Set by a front end whose steps must each be resumable, even where the next could be fused with them. */
  readonly isRequired?: boolean;
  readonly path?: LocationTemplate;
}

/** `number` counts from 1. */
export const storedViewId = (number: number): string => `view${number}`;

/** Whether a step computes one of the plan's `views`, once for all its readers. */
export const isStoredView = ({ id }: Pick<Step, 'id'>): boolean => /^view\d+$/.test(id);

/** How messages name a step. */
export function labelOf(step: Pick<Step, 'id' | 'name'>): string {
  return step.id === SEED ? SEED : `${isStoredView(step) ? 'view' : 'step'} "${step.name.replace(/[\r\n]+/g, ' ')}"`;
}

export function stepById<Item extends { readonly id: string }>(items: readonly Item[], id: string): Item {
  const item = items.find((candidate) => candidate.id === id);
  if (!item) throw new Error(`The plan has nothing called ${id}.`);
  return item;
}

export function callOf({ steps }: Pick<Plan, 'steps'>, id: string): OperatorCall {
  const step = stepById(steps, id);
  if ('params' in step) return step;
  throw new Error(`The step ${id} calls no operator.`);
}

/** The ids of the steps whose results it reads. */
export function inputsOf(step: Step): string[] {
  const named = [...step.inputs, ...(step.kind === 'query' ? step.functions : [])].map((it) => it.step);
  return [...('input' in step ? [step.input] : []), ...('test' in step && step.test ? [step.test] : []), ...named];
}

/** What `plan` and the report call its operator. Fingerprints have it too. */
export function opTypeOf(step: Step): string {
  if (step.kind === 'code' || step.kind === 'child') return step.kind === 'code' ? 'Assembly' : 'Part';
  return step.binding.kind === 'early' && 'operator' in step ? step.operator : 'Statement';
}

/** The steps that results list. */
export const listedSteps = ({ steps }: Pick<Plan, 'steps'>): Step[] =>
  steps.filter(({ binding }) => binding.kind !== 'view');

/** The saves that add their rows each time that they run, a plan's children's too. */
export const appendsOf = ({ steps }: Pick<Plan, 'steps'>): Step[] =>
  steps.flatMap((step) => {
    if (step.kind === 'child') return appendsOf(step.plan);
    const isAppend = step.kind === 'save' && step.mode === 'append';
    return isAppend && !(step.table?.kind === 'insert' && step.table.isEmptied) ? [step] : [];
  });

/** True for a flow that leaves its seed to the command line, or to its tree. */
export function lacksSeed({ steps }: Pick<Plan, 'steps'>): boolean {
  const first = steps.find((step) => !isStoredView(step));
  return !first || 'input' in first;
}

/** The text of the SQL files that a step reads, or the steps of a child. */
export function sqlFilesOf(step: Step): string[] {
  if (step.kind === 'child') return step.plan.steps.flatMap(sqlFilesOf);
  const { sqlFile } = (step.kind === 'join' || step.kind === 'rewrite' ? step.params : {}) as { sqlFile?: SourceText };
  return sqlFile ? [sqlFile.text] : [];
}
