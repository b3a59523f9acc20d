import { stripVTControlCharacters } from 'node:util';
import { truncate, widthOf } from './columns.js';
import { harmless, say } from './terminal.js';

export interface Frame {
  /** The whole picture, for a terminal. */
  readonly lines: readonly string[];
  /** What is true now, for a log, which gets each once. */
  readonly events: readonly string[];
}

/** Progress on stderr: redrawn in place on a terminal, and plain lines anywhere else. */
export class Progress {
  private readonly isLive = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private readonly logged = new Set<string>();
  private height = 0;

  show({ lines, events }: Frame): void {
    if (this.isLive) {
      this.draw(lines);
      return;
    }
    for (const event of events) {
      if (!this.logged.has(event)) say(harmless(event));
      this.logged.add(event);
    }
  }

  /** A line that stays. */
  note(line: string): void {
    this.clear();
    say(line);
  }

  clear(): void {
    if (this.height > 0) this.draw([]);
  }

  private draw(lines: readonly string[]): void {
    const { columns, rows } = process.stderr;
    // A line that wraps or scrolls away could not be erased.
    const fitted = lines.slice(0, Math.max(1, (rows || 24) - 1)).map((line) => {
      const plain = stripVTControlCharacters(line);
      return widthOf(plain) < (columns || 80) ? line : truncate(plain, (columns || 80) - 1);
    });
    process.stderr.write(
      `${this.height > 0 ? `\r\x1b[${this.height}A\x1b[J` : ''}${fitted.map((line) => `${line}\n`).join('')}`,
    );
    this.height = fitted.length;
  }
}
