import { defaultText, describeOperator } from '../../operators/describe-operator.js';
import { findOperator, STEP_OPERATORS } from '../../operators/registry.js';
import { inColumns } from '../columns.js';
import { print, printJson, styled } from '../terminal.js';

export function operators(name: string | undefined, { json }: { readonly json?: boolean }): Promise<number> {
  const described = (name === undefined ? STEP_OPERATORS : [findOperator(name, STEP_OPERATORS)]).map(describeOperator);
  const [first] = described;
  if (json) printJson({ operators: described });
  else if (name === undefined || !first)
    print(...inColumns(described.map((it) => [{ text: it.name, style: 'bold' }, it.doc])));
  else {
    const parameters = first.parameters.flatMap((it) => [
      `  ${styled('bold', it.name)}  ${[it.type, it.default === undefined ? defaultText(it) : `default ${defaultText(it)}`].filter(Boolean).join(', ')}`,
      `      ${it.description}`,
    ]);
    print(
      `${styled('bold', first.name)}${first.isFitted ? ' (fitted once, kept in the model)' : ''}`,
      first.doc,
      '',
      'Parameters:',
      ...parameters,
      '',
      'Example:',
      `  { name: example, opType: ${first.name}, params {`,
      ...first.example.split('\n').map((line) => `    ${line}`),
      '  } }',
    );
  }
  return Promise.resolve(0);
}
