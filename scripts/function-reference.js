// Writes docs/spark-sql-functions.md from the table of functions. A test checks that the page is up to date.
const fs = require('node:fs');
const path = require('node:path');
const { FAMILIES } = require('../dist/src/spark-sql/functions/function-table.js');

const code = (names) =>
  names
    .split(' ')
    .map((name) => `\`${name}\``)
    .join(' = ');

function section([title, family]) {
  const entries = Object.entries(family).sort(([a], [b]) => (a < b ? -1 : 1));
  const notes = entries.filter(([, { note }]) => note).map(([names, { note }]) => `| ${code(names)} | ${note} |`);
  const table = notes.length > 0 ? ['', '| Function | Limit or difference |', '| --- | --- |', ...notes] : [];
  return [`## ${title}`, '', entries.map(([names]) => code(names)).join(', '), ...table].join('\n');
}

const page = `# Spark functions

<!-- Written by scripts/function-reference.js. -->

The functions of the \`spark\` dialect, besides \`cast\`, \`try_cast\`, \`grouping\`, \`grouping_id\` and the table function
\`range\`. Any other is refused. Date patterns, scales, percentages and schemas must be literals.
[Spark SQL](spark-sql.md) has the limits and differences that apply to many functions.

${Object.entries(FAMILIES).map(section).join('\n\n')}
`;

module.exports = page;
if (require.main === module) fs.writeFileSync(path.join(__dirname, '../docs/spark-sql-functions.md'), page);
