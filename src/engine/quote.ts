export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string | null): string {
  if (text === null) return 'NULL';
  const quoted = `'${text.replaceAll("'", "''")}'`;
  // A NUL would end the statement.
  return text.includes('\0') ? `(${quoted.replaceAll('\0', "' || chr(0) || '")})` : quoted;
}

/** A list literal of files. DuckDB reads every path as a glob, so glob characters are put in brackets. */
export function quoteFiles(locations: readonly string[]): string {
  return `[${locations.map((location) => quoteText(location.replace(/[*?[]/g, '[$&]'))).join(', ')}]`;
}
