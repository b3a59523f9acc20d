import type { TimedJoin } from '../../operators/join/bind-assembler.js';
import type { Join } from '../../operators/join/bind-join.js';
import type { TransformOperator } from '../../operators/operator.js';
import type { SparkTable } from '../../operators/spark-step.js';
import type { GrownDictionary } from '../../operators/transform.js';
import type { Column } from '../../plan/data-type.js';
import type { FingerprintParts } from '../../plan/fingerprint.js';
import type { Recipe, Stage } from '../../plan/stages.js';
import type { Step } from '../../plan/step.js';
import type { UsedModel } from '../../plan/stored.js';
import type { BoundAudits } from '../../quality/audits/bind-audits.js';
import type { InputFile } from '../../storage/input-files.js';
import type { BoundQuery } from '../../tables/sql/bound-query.js';
import type { ColumnLineage, InputSummary, Watched, Write } from '../state/manifest.js';
import type { BoundSummaries } from './bind-summaries.js';

/** A plan for one day, with the files and columns of its early steps. What the late ones found is added with the result. */
export interface BoundPlan {
  readonly steps: readonly BoundStep[];
  readonly stages: readonly Stage[];
  readonly result: Recipe;
  readonly columns: readonly Column[];
  readonly lineage?: readonly ColumnLineage[];
  /** They stand beside the fingerprint, since they do not change the result. */
  readonly audits?: BoundAudits;
  /** Where each vector column of the result was made, and under which name. */
  readonly vectors: readonly { readonly column: string; readonly step: string; readonly madeAs: string }[];
  /** The dictionaries that it adds to, as they were before. */
  readonly dictionaries: readonly GrownDictionary[];
  /** Whether the run will save a model. */
  readonly isFitting: boolean;
  /** The id of the model that it applies. It stands beside the fingerprint, which fitting and applying share. */
  readonly modelId?: string;
  readonly fingerprint: string;
  readonly inputs: readonly InputSummary[];
  /** What it read, for as far as that is known. */
  readonly watched?: readonly Watched[];
  /** The tables that it reads with `staleOnChange: false`, if any, and the values that its fingerprint has. */
  readonly unwatched?: { readonly locations: readonly string[]; readonly values: Readonly<Record<string, string>> };
  readonly writes?: readonly Write[];
  readonly warnings: readonly string[];
}

export type BoundStep = Pick<Step, 'id' | 'name' | 'place' | 'checkpoint' | 'taskQueue'> & {
  readonly needs: readonly string[];
  readonly fingerprint: string;
  readonly parts: FingerprintParts;
  /** Whether it can give another result although its fingerprint is the same. */
  readonly volatile: boolean;
} & StepWork;

export type StepWork =
  /** It is bound when its stage starts. */
  | { readonly role: 'late'; readonly shown: string; readonly isChild: boolean }
  /** Here and for an assembler, `whole` is the table that its SQL calls `input`. */
  | {
      readonly role: 'source';
      readonly table: BoundTable;
      readonly whole?: Recipe;
      readonly passed?: PassedColumns;
      readonly summaries?: BoundSummaries;
    }
  /** `input` has the join keys as the samples have them at this step, and as few other steps as possible. */
  | {
      readonly role: 'assembler';
      readonly input: Recipe;
      readonly whole?: Recipe;
      readonly table: BoundTable;
      readonly join: Join;
      readonly timed?: TimedJoin;
      readonly summaries?: BoundSummaries;
    }
  | {
      readonly role: 'transform';
      readonly input: Recipe;
      readonly inputColumns: readonly Column[];
      /** Those of them that a look-up by name would give other values. */
      readonly computedInputs?: readonly string[];
      readonly state: TransformOperator['state'];
      readonly dropsRows?: boolean;
      /** Whether its SQL reads the run's date, the clock or random numbers, which a request cannot repeat. */
      readonly needsRun?: boolean;
      readonly model?: UsedModel;
    };

/** The columns that a query gives as `input` has them, and their names there. */
type PassedColumns = readonly (readonly [name: string, inputName: string])[];

/** What the session calls the table that a step's SQL calls `input`. */
export const inputViewOf = ({ id }: Pick<Step, 'id'>): string => `${id}_input`;

export type BoundTable =
  | SparkTable
  | ({ readonly kind: 'query'; /** The SQL as rendered, or the location. */ readonly shown: string } & BoundQuery)
  | {
      readonly kind: 'rows';
      readonly shown: string;
      readonly columns: readonly Column[];
      readonly codeHash: string;
      /** Those that the UDF lists as its inputs. */
      readonly files?: readonly InputFile[];
    };

export function needsOf({ steps }: BoundPlan): Record<string, readonly string[]> {
  return Object.fromEntries(steps.map(({ id, needs }) => [id, needs]));
}

export const hasLateResult = ({ steps }: BoundPlan): boolean => steps.at(-1)?.role === 'late';
