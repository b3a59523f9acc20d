// The values in a window that slides along a series. Values are codes, from 0 up in the order of the values.

abstract class Bag {
  private from = 0;
  private to = 0;

  constructor(private readonly codes: Int32Array) {}

  /** Holds the codes at `from` up to `to`. Either end may go back, as daylight saving makes it. */
  moveTo(from: number, to: number): this {
    const { codes, from: oldFrom, to: oldTo } = this;
    for (let at = from; at < Math.min(to, oldFrom); at++) this.add(codes[at] ?? 0);
    for (let at = Math.max(from, oldTo); at < to; at++) this.add(codes[at] ?? 0);
    for (let at = oldFrom; at < Math.min(oldTo, from); at++) this.remove(codes[at] ?? 0);
    for (let at = Math.max(oldFrom, to); at < oldTo; at++) this.remove(codes[at] ?? 0);
    this.from = from;
    this.to = to;
    return this;
  }

  protected abstract add(code: number): void;
  protected abstract remove(code: number): void;
}

const FAN_BITS = 4;

/** Finds a code by its rank. It keeps counts of codes, of runs of 16 codes, of runs of 16 of those, and so on. */
export class RankedBag extends Bag {
  private readonly levels: Int32Array[] = [];

  constructor(codes: Int32Array, codeCount: number) {
    super(codes);
    let size = codeCount;
    do this.levels.push(new Int32Array(size + 1));
    while ((size >>= FAN_BITS) > 0);
  }

  /** The least has the rank 0. */
  at(rank: number): number {
    let index = 0;
    let left = rank;
    for (let level = this.levels.length - 1; level >= 0; level--) {
      const counts = this.levels[level] as Int32Array;
      for (index <<= FAN_BITS; (counts[index] ?? Infinity) <= left; index++) left -= counts[index] ?? 0;
    }
    return index;
  }

  protected add(code: number): void {
    this.change(code, 1);
  }

  protected remove(code: number): void {
    this.change(code, -1);
  }

  private change(code: number, by: number): void {
    const { levels } = this;
    for (let level = 0, index = code; level < levels.length; level++, index >>= FAN_BITS) {
      const counts = levels[level] as Int32Array;
      counts[index] = (counts[index] ?? 0) + by;
    }
  }
}

/** To search this many codes is quicker than to keep them in order. */
const FEW_CODES = 64;

/** Lists the distinct codes. Many are kept as a heap, with the most frequent on top, and among those the least. */
export class CountedBag extends Bag {
  distinct = 0;
  private isHeap = false;
  private readonly counts: Int32Array;
  private readonly heap: Int32Array;
  private readonly slots: Int32Array;

  constructor(codes: Int32Array, codeCount: number) {
    super(codes);
    this.counts = new Int32Array(codeCount);
    this.heap = new Int32Array(codeCount);
    this.slots = new Int32Array(codeCount);
  }

  countOf(code: number): number {
    return this.counts[code] ?? 0;
  }

  sorted(): Int32Array {
    return this.heap.slice(0, this.distinct).sort();
  }

  mostFrequent(most: number): number[] {
    if (this.isHeap ? this.distinct <= FEW_CODES / 2 : this.distinct > FEW_CODES) this.switchOrder();
    const found: number[] = [];
    const candidates: number[] = [];
    this.propose(candidates, 0, this.isHeap ? 1 : this.distinct);
    while (found.length < most && candidates.length > 0) {
      let best = 0;
      for (let at = 1; at < candidates.length; at++)
        if (this.precedes(candidates[at] ?? 0, candidates[best] ?? 0)) best = at;
      const code = candidates[best] ?? 0;
      found.push(code);
      candidates[best] = candidates.at(-1) ?? 0;
      candidates.pop();
      if (this.isHeap) this.propose(candidates, 2 * (this.slots[code] ?? 0) + 1, 2);
    }
    return found;
  }

  protected add(code: number): void {
    const before = this.countOf(code);
    this.counts[code] = before + 1;
    if (before === 0) this.put(code, this.distinct++);
    if (this.isHeap) this.raise(code, this.slots[code] ?? 0);
  }

  protected remove(code: number): void {
    const slot = this.slots[code] ?? 0;
    const isLeft = (this.counts[code] = this.countOf(code) - 1) > 0;
    const moved = isLeft ? code : this.codeIn(--this.distinct);
    if (slot === this.distinct) return;
    if (!this.isHeap) this.put(moved, slot);
    else if (isLeft || this.raise(moved, slot) === slot) this.lower(moved, slot);
  }

  private switchOrder(): void {
    this.isHeap = !this.isHeap;
    if (this.isHeap) for (let slot = this.distinct >> 1; slot >= 0; slot--) this.lower(this.codeIn(slot), slot);
  }

  private propose(candidates: number[], firstSlot: number, count: number): void {
    for (let slot = firstSlot; slot < Math.min(firstSlot + count, this.distinct); slot++)
      candidates.push(this.codeIn(slot));
  }

  private raise(code: number, from: number): number {
    let slot = from;
    for (; slot > 0 && this.precedes(code, this.codeIn((slot - 1) >> 1)); slot = (slot - 1) >> 1)
      this.put(this.codeIn((slot - 1) >> 1), slot);
    this.put(code, slot);
    return slot;
  }

  private lower(code: number, from: number): void {
    let slot = from;
    for (let child = 2 * slot + 1; child < this.distinct; child = 2 * slot + 1) {
      if (child + 1 < this.distinct && this.precedes(this.codeIn(child + 1), this.codeIn(child))) child++;
      if (this.precedes(code, this.codeIn(child))) break;
      this.put(this.codeIn(child), slot);
      slot = child;
    }
    this.put(code, slot);
  }

  private precedes(a: number, b: number): boolean {
    const lead = this.countOf(a) - this.countOf(b);
    return lead > 0 || (lead === 0 && a < b);
  }

  private codeIn(slot: number): number {
    return this.heap[slot] ?? 0;
  }

  private put(code: number, slot: number): void {
    this.heap[slot] = code;
    this.slots[code] = slot;
  }
}
