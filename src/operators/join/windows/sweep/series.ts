/** The values of one column of a batch's events, without the missing ones, by stretch and then by time. */
export interface Series {
  /** Where each stretch starts, and at the end the number of values. */
  readonly offsets: Int32Array;
  /** Each value's rank among the distinct ones. Those of one moment are in rising order. */
  readonly codes: Int32Array;
  /** The same values as doubles, though those of one moment are in any order. */
  readonly numbers: Float64Array;
  readonly codeCount: number;
}

/** For each event in order of time. Of `codes` and `numbers`, which are NaN for no value, one may be left out. */
export interface EventColumns {
  readonly stretches: Float64Array;
  /** 1 where it has the stretch and the time of the one before. */
  readonly ties: Float64Array;
  readonly codes?: Float64Array;
  readonly codeCount: number;
  readonly numbers?: Float64Array;
}

export function seriesOf(events: EventColumns, stretchCount: number): Series {
  const { stretches, ties, codes: allCodes, numbers: allNumbers, codeCount } = events;
  const present = allCodes ?? allNumbers ?? stretches;
  const offsets = new Int32Array(stretchCount + 1);
  const codes = new Int32Array(allCodes?.length ?? 0);
  const numbers = new Float64Array(allNumbers?.length ?? 0);
  let [count, stretch, firstTied] = [0, 0, 0];
  for (let event = 0; event < stretches.length; event++) {
    if (ties[event] !== 1) {
      if (count - firstTied > 1) codes.subarray(firstTied, count).sort();
      firstTied = count;
    }
    if (Number.isNaN(present[event])) continue;
    while (stretch < (stretches[event] ?? 0)) offsets[++stretch] = count;
    if (allCodes) codes[count] = allCodes[event] ?? 0;
    if (allNumbers) numbers[count] = allNumbers[event] ?? 0;
    count++;
  }
  codes.subarray(firstTied, count).sort();
  offsets.fill(count, stretch + 1);
  return { offsets, codes: codes.subarray(0, count), numbers: numbers.subarray(0, count), codeCount };
}
