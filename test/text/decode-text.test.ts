import { decodeText } from '../../src/text/decode-text.js';

const TEXT = 'name = "é 一 😀 \uFFFD"\n';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const utf32 = (text: string) => Buffer.from(Uint32Array.from([...text], (char) => char.codePointAt(0) ?? 0).buffer);
const bytes = (text: string, ...tail: number[]) => Buffer.concat([Buffer.from(text), Buffer.from(tail)]);

describe('decodeText', () => {
  test.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
    ['UTF-16LE', utf16(TEXT)],
    ['UTF-16BE', utf16(TEXT).swap16()],
    ['UTF-16LE with a mark', utf16(`\uFEFF${TEXT}`)],
    ['UTF-16BE with a mark', utf16(`\uFEFF${TEXT}`).swap16()],
    ['UTF-32LE with a mark', utf32(`\uFEFF${TEXT}`)],
    ['UTF-32BE with a mark', utf32(`\uFEFF${TEXT}`).swap32()],
  ])('reads %s, and leaves the bytes as they were', (_, encoded) => {
    const before = Buffer.from(encoded);
    expect(decodeText(encoded, 'x.sql')).toBe(TEXT);
    expect(encoded).toEqual(before);
  });

  test.each([
    ['', ''],
    ['a\r\nb\rc\n\r\n', 'a\nb\nc\n\n'],
  ])('%j becomes %j', (text, expected) => {
    expect(decodeText(Buffer.from(text), 'x.sql')).toBe(expected);
  });

  test.each([
    ['ISO-8859-1', bytes('a\r\ncaf', 0xe9, 0x20), 2, 4],
    ['a cut-off character after a real U+FFFD', bytes('é\uFFFD', 0xe4, 0xb8), 1, 3],
    ['an overlong form', bytes('', 0xc0, 0xaf), 1, 1],
    ['half a surrogate pair', utf16('\uFEFFa\n\ud83d'), 2, 1],
    ['cut-off UTF-16', utf16('\uFEFFab').subarray(0, 5), 1, 2],
    ['a UTF-32 value out of range', Buffer.concat([utf32('\uFEFFa'), Buffer.from([0, 0, 0x11, 0])]), 1, 2],
    ['UTF-32 without a mark', utf32('abc'), 1, 2],
  ])('refuses %s', (_, encoded, line, column) => {
    const problem = { code: 'BAD_ENCODING', place: { file: 'x.sql', line, column }, remedy: 'Save the file as UTF-8.' };
    expect(() => decodeText(encoded, 'x.sql')).toThrow(
      expect.objectContaining({ problems: [expect.objectContaining(problem)] }),
    );
  });

  test.each(['utf8', 'latin1'] as const)('reads a .properties file in %s', (encoding) => {
    expect(decodeText(Buffer.from('a=é\r\n', encoding), 'x.properties')).toBe('a=é\n');
  });
});
