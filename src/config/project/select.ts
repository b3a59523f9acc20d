import { FeatureflowError } from '../../base/errors.js';
import { escapeRegExp } from '../../base/text/quote.js';
import { suggest } from '../../base/text/suggest.js';
import { reachedFrom, readersOf } from './graph.js';

interface Selectable {
  readonly name: string;
  readonly file: string;
  readonly needs: readonly string[];
}

interface Selection<Member> {
  /** In the order given. Each needs the nearest selected members upstream of it, also through those left out. */
  readonly members: Member[];
  /** Those that a selector spells out. */
  readonly named: ReadonlySet<string>;
}

/** A selector is a name or a file, with `*` for any text. `+` before it adds all upstream, and after it all downstream. */
export function select<Member extends Selectable>(
  all: readonly Member[],
  selectors: readonly string[] | undefined,
): Selection<Member> {
  if (!selectors) return { members: [...all], named: new Set() };
  const needs = new Map(all.map((it) => [it.name, it.needs]));
  const [chosen, named] = [new Set<string>(), new Set<string>()];
  const matching = (text: string): string[] => {
    const pieces = text.split('*').map(escapeRegExp);
    const matcher = new RegExp(`^${pieces.join('.*')}$`, 's');
    return all.filter(({ name, file }) => matcher.test(name) || matcher.test(file)).map(({ name }) => name);
  };
  const bare = (selector: string): string => (needs.has(selector) ? selector : selector.replace(/^\+|\+$/g, ''));
  const split = selectors.flatMap((it) => (matching(bare(it)).length > 0 ? it : (it.match(/[^\s,]+/g) ?? it)));
  for (const selector of split) {
    const text = bare(selector);
    const names = matching(text);
    if (names.length === 0) {
      const remedy = suggest(text, [...needs.keys()], 'It has');
      throw new FeatureflowError({ code: 'USAGE', cause: `the project has no flow "${text}".`, remedy });
    }
    const hasPlus = text !== selector;
    const upstream = hasPlus && selector.startsWith('+') ? reachedFrom(needs, names) : [];
    const downstream = hasPlus && selector.endsWith('+') ? reachedFrom(readersOf(needs), names) : [];
    for (const name of [...names, ...upstream, ...downstream]) chosen.add(name);
    if (!text.includes('*')) for (const name of names) named.add(name);
  }
  const throughOthers = new Map([...needs].filter(([name]) => !chosen.has(name)));
  const members = all
    .filter(({ name }) => chosen.has(name))
    .map((it) => ({ ...it, needs: [...reachedFrom(throughOthers, it.needs)].filter((need) => chosen.has(need)) }));
  return { members, named };
}
