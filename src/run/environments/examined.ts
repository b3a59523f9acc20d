import type { Member } from '../../config/project/load-project.js';
import type { OwnDay } from './built-days.js';
import type { DictionaryChange } from './dictionaries.js';
import type { Fault } from './faults.js';
import type { ModelChange } from './models.js';

export interface Terms {
  readonly cwd: string;
  readonly overwrite?: boolean;
}

export interface ExaminedDay extends OwnDay {
  /** Whether production has this very result already. */
  readonly isPromoted: boolean;
  /** What has made such a day stale since. */
  readonly staleSince?: string;
  /** The environment's outputs whose rows it read, directly or through a `save`. */
  readonly read: readonly string[];
  fault?: Fault;
}

export interface ExaminedMember {
  readonly member: Member;
  readonly days: readonly ExaminedDay[];
  readonly models: ModelChange[];
  /** Of the member as a whole. */
  readonly fault?: Fault;
}

export interface Examined {
  /** Upstream first. */
  readonly members: readonly ExaminedMember[];
  readonly dictionaries: ReadonlyMap<string, DictionaryChange | undefined>;
}
