import { harmless, type Style, styled } from './terminal.js';

export type Cell = string | { readonly text: string; readonly style?: Style; readonly right?: boolean };

const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u303f\uff01-\uff60]/gu;

/** How many cells of a terminal the text takes. */
export function widthOf(text: string): number {
  return Array.from(text.replace(/\p{M}/gu, '')).length + (text.match(WIDE)?.length ?? 0);
}

export function truncate(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const kept = Array.from(text).slice(0, width - 1);
  while (kept.length > 0 && widthOf(kept.join('')) >= width) kept.pop();
  return `${kept.join('')}…`;
}

/** Lines in which the cells of `rows` stand under one another. */
export function inColumns(rows: readonly (readonly Cell[])[], indent = '', stream?: NodeJS.WriteStream): string[] {
  const cells = rows.map((row) =>
    row.map((cell) => {
      const { text, style, right } = typeof cell === 'string' ? { text: cell } : cell;
      return { text: harmless(text).replaceAll('\n', '\\n').replaceAll('\t', '\\t'), style, right };
    }),
  );
  const widths: number[] = [];
  for (const row of cells)
    row.forEach(({ text }, index) => (widths[index] = Math.max(widths[index] ?? 0, widthOf(text))));
  return cells.map((row) => {
    const padded = row.flatMap(({ text, style, right }, index) => {
      if (!widths[index]) return [];
      const padding = ' '.repeat(widths[index] - widthOf(text));
      return right ? padding + styled(style, text, stream) : styled(style, text, stream) + padding;
    });
    return (indent + padded.join('  ')).trimEnd();
  });
}
