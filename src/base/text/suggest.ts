import { distance } from 'fastest-levenshtein';

/** The known name that `name` is most likely a slip for, if any is close. */
export function nearest(name: string, known: readonly string[]): string | undefined {
  const allowed = Math.max(2, Math.floor(name.length / 3));
  return known
    .map((candidate) => ({ candidate, edits: distance(name.toLowerCase(), candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= allowed && edits < name.length)
    .sort((a, b) => a.edits - b.edits)[0]?.candidate;
}

const MOST_LISTED = 20;

export function listSome(names: readonly string[], most = MOST_LISTED): string {
  const more = names.length > most ? ` and ${names.length - most} more` : '';
  return names.slice(0, most).join(', ') + more;
}

/** A remedy such as `It has: tailnum, year. Did you mean "tailnum"?`, where `lead` is `It has`. */
export function suggest(name: string, known: readonly string[], lead: string): string {
  const guess = nearest(name, known);
  return `${lead}: ${listSome(known) || 'none'}.${guess === undefined ? '' : ` Did you mean "${guess}"?`}`;
}
