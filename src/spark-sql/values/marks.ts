// Generated SQL carries notes to later steps inside its text, so that they follow it into every larger expression.
// They are Unicode noncharacters, which the tokenizer refuses in a user's text.

export const RESERVED_CHARACTER = /[\uFDD0-\uFDD7]/;

/** Before SQL that may be neither repeated nor put into a lambda: a random number, a subquery, an outer column. */
export const ONCE = '\uFDD0';

/** Around the name of something that is filled in later. */
export const HOLE = '\uFDD1';

/** In a message: the place of the expression that raises it. */
export const HERE = '\uFDD2';

export const ORIGIN = /\uFDD3(\d+)\uFDD3/g;

/** Says that the SQL after it comes from offset `at` of the user's text. */
export const origin = (at: number): string => `\uFDD3${at}\uFDD3`;

export const withoutOrigins = (sql: string): string => sql.replace(ORIGIN, '');

/** Says that `sql` rests on a construct of `REVISIONS`, where no `Translation` is at hand. It is a comment, and may stay. */
export const restingOn = (construct: string, sql: string): string => `/* ${construct} */${sql}`;

export const constructsMarkedIn = (sql: string): string[] => [
  ...new Set(sql.match(/(?<=\/\* )spark [\w ]+(?= \*\/)/g)),
];
