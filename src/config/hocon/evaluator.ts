import { FeatureflowError, type Place } from '../../base/errors.js';
import { concatenate } from './concatenate.js';
import { checkLimit, StepBudget } from './limits.js';
import { type Member, ObjectMerger } from './object-merger.js';
import type { ShallowObject, ShallowValue } from './shallow-value.js';
import type { SubstitutionProblems } from './substitution-problems.js';
import type { Concatenation, Expression, Gap, ListNode, Node, ObjectNode, Slot, Substitution } from './syntax-tree.js';

export type Environment = Readonly<Record<string, string | undefined>>;

interface SlotValue {
  /** Undefined if each definition is an optional substitution that found nothing. */
  readonly value: ShallowValue | undefined;
  /** The index of the earliest definition that shows in the value. */
  readonly origin: number;
}

interface Lookup {
  readonly value?: ShallowValue;
  readonly cyclic?: boolean;
}

/** Yields each expression whose value it needs, so that a long chain of them does not use up the call stack. */
type Evaluation<Result> = Generator<Expression, Result, ShallowValue | undefined>;

/**
 * Evaluates definitions on demand, each at most once. While one is being evaluated, its field is seen as it was
 * before that definition: this one rule gives HOCON's self-references, and ends every cycle.
 */
export class Evaluator {
  readonly root: ShallowObject;
  /** The substitutions of included files that did not need the root. */
  readonly foundAtIncludePoint = new Set<Substitution>();
  private readonly budget = new StepBudget();
  private readonly merger = new ObjectMerger(this.budget);
  private readonly inProgress = new Set<Node>();
  private readonly expressionValues = new Map<Expression, ShallowValue | undefined>();
  private readonly slotValues = new Map<Slot, SlotValue>();
  private readonly overriddenItems = new Map<Slot, Slot>();

  constructor(
    layers: readonly [ObjectNode, ...ObjectNode[]],
    private readonly env: Environment,
    private readonly problems: SubstitutionProblems,
  ) {
    this.root = this.merger.fromLayers(layers, layers[0].place);
  }

  membersOf(object: ShallowObject): ReadonlyMap<string, Member> {
    return this.merger.membersOf(object);
  }

  valueOf(slot: Slot): SlotValue {
    const [only] = slot;
    if (slot.length === 1 && only && 'text' in only) return { value: only, origin: 0 };
    const evaluation = this.slotValue(slot);
    let step = evaluation.next();
    while (!step.done) step = evaluation.next(this.evaluate(step.value));
    return step.value;
  }

  private evaluate(first: Expression): ShallowValue | undefined {
    const stack: { expression: Expression; evaluation: Evaluation<ShallowValue | undefined> }[] = [];
    const start = (expression: Expression): void => {
      checkLimit('chain', stack.length + 1, expression.place);
      this.inProgress.add(expression);
      const evaluation = expression.kind === 'substitution' ? this.substitute(expression) : this.join(expression);
      stack.push({ expression, evaluation });
    };
    let value: ShallowValue | undefined;
    start(first);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const step = top.evaluation.next(value);
      if (step.done) {
        value = step.value;
        this.expressionValues.set(top.expression, value);
        this.inProgress.delete(top.expression);
        stack.pop();
      } else start(step.value);
    }
    return value;
  }

  private *nodeValue(node: Node): Evaluation<ShallowValue | undefined> {
    this.budget.spend(1, node.place);
    if (node.kind === 'object') return this.merger.fromLayers([node], node.place);
    if (node.kind !== 'substitution' && node.kind !== 'concatenation') return node;
    return this.expressionValues.has(node) ? this.expressionValues.get(node) : yield node;
  }

  private *slotValue(slot: Slot): Evaluation<SlotValue> {
    const known = this.slotValues.get(slot);
    if (known) return known;
    const pending = slot.findIndex((node) => this.inProgress.has(node));
    const pendingNode = slot[pending];
    if (pendingNode) {
      this.budget.spend(pending, pendingNode.place);
      return yield* this.mergeDefinitions(slot.slice(0, pending));
    }
    const merged = yield* this.mergeDefinitions(slot);
    this.slotValues.set(slot, merged);
    return merged;
  }

  private *mergeDefinitions(slot: Slot): Evaluation<SlotValue> {
    // From the last definition back to the first that is not an object: what that one hides is never evaluated.
    const objects: { node: Node; value: ShallowObject; origin: number }[] = [];
    let base: SlotValue = { value: undefined, origin: 0 };
    for (let origin = slot.length - 1; origin >= 0 && !base.value; origin--) {
      const node = slot[origin];
      const value = node && (yield* this.nodeValue(node));
      if (node && value?.kind === 'object') objects.push({ node, value, origin });
      else base = { value, origin };
    }
    if (base.value?.kind === 'failed') {
      return { ...base, value: { kind: 'failed', parts: [base.value, ...objects.map(({ value }) => value)] } };
    }

    objects.reverse();
    for (const [index, { node, value, origin }] of objects.entries()) {
      if (base.value?.kind !== 'list' || node.kind !== 'object' || !node.itemOverride) {
        const remaining = objects.slice(index).map((object) => object.value);
        return { value: remaining.length === 1 ? value : this.merger.merge(remaining, value.place), origin };
      }
      base = { value: this.overrideItem(base.value, node.itemOverride, node.place), origin: base.origin };
    }
    return base;
  }

  private overrideItem(list: ListNode, { index, value }: Required<ObjectNode>['itemOverride'], place: Place): ListNode {
    const item = list.items[index];
    if (!item) {
      const count = list.items.length;
      throw new FeatureflowError({
        code: 'CONFIG_INVALID',
        place,
        cause: `the list has no item ${index}.`,
        remedy: count === 0 ? 'It is empty: set the whole list.' : `Its items are numbered from 0 to ${count - 1}.`,
      });
    }
    this.budget.spend(list.items.length, place);
    const overridden = [...item, value];
    this.overriddenItems.set(item, overridden);
    return { ...list, items: list.items.with(index, overridden) };
  }

  private *join({ parts, place }: Concatenation): Evaluation<ShallowValue | undefined> {
    const values: (ShallowValue | Gap)[] = [];
    for (const part of parts) {
      if (part.kind === 'gap') values.push(part);
      else {
        const value = yield* part.kind === 'substitution' ? this.substitute(part) : this.nodeValue(part);
        if (value) values.push(value);
      }
    }
    return concatenate(values, place, this.merger, this.budget);
  }

  private *substitute(substitution: Substitution): Evaluation<ShallowValue | undefined> {
    const { scope, path, place } = substitution;
    const nested = scope.item !== undefined || scope.path.length > 0;
    const start = scope.item ? (yield* this.slotValue(this.latest(scope.item))).value : this.root;
    const near = yield* this.lookUp(start, [...scope.path, ...path], place);
    if (nested && near.value) this.foundAtIncludePoint.add(substitution);
    if (near.value || substitution.appends) return near.value;
    const far = nested ? yield* this.lookUp(this.root, path, place) : near;
    if (far.value) return far.value;

    const name = path.join('.');
    const text = Object.hasOwn(this.env, name) ? this.env[name] : undefined;
    if (text !== undefined) return { kind: 'string', text, place };
    if (substitution.optional) return undefined;
    if (near.cyclic || far.cyclic) this.problems.addCycle(substitution);
    else this.problems.addUndefined(substitution);
    return { kind: 'failed', parts: [] };
  }

  private *lookUp(start: ShallowValue | undefined, path: readonly string[], place: Place): Evaluation<Lookup> {
    this.budget.spend(path.length, place);
    let value = start;
    for (const key of path) {
      if (value?.kind === 'failed') break;
      const slot = value?.kind === 'object' ? this.membersOf(value).get(key)?.slot : undefined;
      if (!slot) return {};
      ({ value } = yield* this.slotValue(slot));
      // Only a slot that is still being evaluated has no remembered value by now.
      if (!value) return { cyclic: !this.slotValues.has(slot) };
    }
    return { value };
  }

  /** A list item with its overrides, so that a file included in the item sees them. */
  private latest(item: Slot): Slot {
    let slot = item;
    for (let next = this.overriddenItems.get(slot); next; next = this.overriddenItems.get(slot)) slot = next;
    return slot;
  }
}
