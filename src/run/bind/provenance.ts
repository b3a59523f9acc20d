import { readSaved } from '../../models/saved-step.js';
import type { GrownDictionary } from '../../operators/transform.js';
import type { ModelReference, OperatorCall, Step } from '../../plan/step.js';
import type { Storage } from '../../storage/storage.js';
import type { StoredResult } from '../state/checkpoints.js';
import type { InputSummary, Watched } from '../state/manifest.js';
import type { SourceBinding } from './bind-source.js';
import { folderStates } from './changed-files.js';
import { stateOfFiles, watchRelease } from './watched.js';

/** What the steps that have been bound read from outside the run, and the state that it was in. */
export class Provenance {
  /** Every location that is read. There may be too many to store. */
  readonly locations: string[] = [];
  readonly inputs: InputSummary[] = [];
  readonly watched: Watched[] = [];
  readonly grown: GrownDictionary[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly stored: ReadonlyMap<string, StoredResult>,
    private readonly warn: (step: Step, message: string) => void,
  ) {}

  /** The locations that the values of a table come from, if a step of this run has stored it. */
  originsOf(location: string): readonly string[] | undefined {
    const result = [...this.stored.values()].find(({ folder }) => folder === location);
    return result && (result.checkpoint.late?.lineage ?? []).flatMap(({ tables }) => tables);
  }

  async readModel(step: Step, reference: ModelReference): ReturnType<typeof readSaved> {
    const saved = await readSaved(this.storage, reference);
    const subject = { kind: 'model', location: reference.path, choice: reference.choice } as const;
    this.watched.push({ step: step.name, subject, state: saved.id });
    this.watchOperator(step, saved.step);
    return saved;
  }

  /** A release may correct a built-in operator. A plug-in needs no watch, since its code is in the fingerprint. */
  watchOperator(step: Step, { operator, plugin }: Pick<OperatorCall, 'operator' | 'plugin'>): void {
    if (!plugin) this.watched.push(watchRelease(step, [operator], []));
  }

  recordGrowth(dictionaries: readonly GrownDictionary[]): void {
    this.grown.push(...dictionaries);
    this.locations.push(...dictionaries.map((it) => it.location));
  }

  /** Notes what a step reads, and gives the locations that its values come from. */
  record(step: Step, { reads = [], codeFiles = [], constructs = [], warnings = [] }: Partial<SourceBinding>): string[] {
    for (const warning of warnings) this.warn(step, warning);
    const outside = reads.filter(({ location }) => !this.originsOf(location));
    if (constructs.length > 0) this.watched.push(watchRelease(step, [], constructs));
    this.locations.push(...codeFiles);
    for (const { location, base = location, files, partitions = [], selection, snapshot } of outside) {
      this.locations.push(location);
      for (const file of files) this.locations.push(file.location);
      this.inputs.push({
        step: step.name,
        location: base,
        files: files.length,
        bytes: files.reduce((sum, file) => sum + file.size, 0),
        partitions: partitions.flatMap((it) => it.slice(base.length + 1) || []),
        states: folderStates(base, files),
        snapshot,
      });
      this.watched.push({
        step: step.name,
        subject: { kind: 'files', location, selection },
        state: stateOfFiles(files),
      });
    }
    return reads.flatMap(({ location }) => this.originsOf(location) ?? location);
  }
}
