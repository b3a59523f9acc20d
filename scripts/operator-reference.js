// Writes docs/operators.md from the operators' own definitions. A test checks that the page is up to date.
const fs = require('node:fs');
const path = require('node:path');
const { defaultText, describeOperator } = require('../dist/src/operators/describe-operator.js');
const { STEP_OPERATORS } = require('../dist/src/operators/registry.js');

const row = (...cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;

function section({ name, doc, example, isFitted, parameters }) {
  const defaultOf = (it) => (it.default === undefined ? defaultText(it) : `\`${defaultText(it)}\``);
  return [
    `## ${name}\n`,
    `${doc}${isFitted ? ' It is fitted once, and kept in the [model](models.md).' : ''}\n`,
    `\`\`\`hocon\n{ name: example, opType: ${name}, params {\n${example.replace(/^/gm, '  ')}\n} }\n\`\`\`\n`,
    row('Parameter', 'Type', 'Default', 'Meaning'),
    row('---', '---', '---', '---'),
    ...parameters.map((it) => row(`\`${it.name}\``, it.type, defaultOf(it), it.description)),
  ].join('\n');
}

const page = `# Operators

<!-- Written by scripts/operator-reference.js. -->

The parameters of every \`opType\`; \`featureflow operators [name]\` prints the same. The exact rules are in
[Steps](steps.md), [Point-in-time features](point-in-time.md), [Encoders](encoders.md),
[Global dictionaries](dictionaries.md) and [Training and scoring](training.md).

${STEP_OPERATORS.map(describeOperator).map(section).join('\n\n')}
`;

module.exports = page;
if (require.main === module) fs.writeFileSync(path.join(__dirname, '../docs/operators.md'), page);
