import { spellAs } from '../../src/engine/exact-number.js';
import { parseType } from '../../src/plan/parse-type.js';

test.each([
  ['0.0', 'int', '0'],
  ['1e3', 'smallint', '1000'],
  ['-128', 'tinyint', '-128'],
  ['128', 'tinyint', undefined],
  ['0.5', 'bigint', undefined],
  ['NaN', 'int', undefined],
  ['9223372036854775807', 'bigint', '9223372036854775807'],
  ['9223372036854775808', 'bigint', undefined],
  ['-.5', 'decimal(3,2)', '-0.50'],
  ['0', 'decimal(2,2)', '0.00'],
  ['0.125', 'decimal(5,2)', undefined],
  ['10', 'decimal(3,2)', undefined],
  ['0.1', 'float', '0.1'],
  ['1e39', 'float', undefined],
  ['1e-50', 'float', undefined],
  ['16777217', 'float', undefined],
  ['-Infinity', 'double', '-Infinity'],
])('%s as %s is %s', (text, type, spelled) => {
  expect(spellAs(text, parseType(type))).toBe(spelled);
});
