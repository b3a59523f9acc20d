import type { Place } from '../errors/problem.js';
import type { ObjectBody } from './object-merger.js';
import type { ListNode } from './syntax-tree.js';
import type { ConfigScalar } from './value.js';

/**
 * A value evaluated only as far as its kind. Its fields and items wait until they are needed, which is what lets
 * an object refer to its own fields. `failed` stands for a reported problem, so that it causes no further ones.
 */
export type ShallowValue = ConfigScalar | ListNode | ShallowObject | { readonly kind: 'failed' };

export interface ShallowObject {
  readonly kind: 'object';
  readonly body: ObjectBody;
  readonly place: Place;
}

export const FAILED: ShallowValue = { kind: 'failed' };
