import { styleText } from 'node:util';

const writeToStdout = process.stdout.write.bind(process.stdout);

/**
 * From here on, what anything else prints to stdout (a plug-in's console.log) goes to stderr, so that stdout holds
 * results alone. The function returned waits until all is written.
 */
export function reserveStdout(): () => Promise<unknown> {
  process.stdout.write = process.stderr.write.bind(process.stderr);
  // `featureflow sql ... | head` closes the pipe, which is no fault.
  process.stdout.on('error', () => process.exit(0));
  process.stderr.on('error', () => undefined);
  return () =>
    Promise.all([
      new Promise((done) => writeToStdout('', done)),
      new Promise((done) => process.stderr.write('', done)),
    ]);
}

export function write(text: string): void {
  writeToStdout(text);
}

/** For much text: waits until the reader has taken it. */
export function writeAndWait(text: string): Promise<unknown> {
  return new Promise((done) => writeToStdout(text, done));
}

export const print = (...lines: string[]): void => write(`${lines.join('\n')}\n`);
export const printJson = (value: unknown): void => print(JSON.stringify(value));

/** Progress and diagnostics. */
export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

export type Style = 'red' | 'green' | 'yellow' | 'dim' | 'bold';

export function styled(style: Style | undefined, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return style && stream.isTTY && stream.hasColors() ? styleText(style, text) : text;
}

/** Users' text, with the control characters that a terminal would obey spelled out. Line breaks and tabs stay. */
export function harmless(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function warningLines(warnings: readonly string[], stream?: NodeJS.WriteStream): string[] {
  return warnings.map((warning) => `${styled('yellow', 'warning:', stream)} ${harmless(warning)}`);
}

/** A word as it must be typed in a shell. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
