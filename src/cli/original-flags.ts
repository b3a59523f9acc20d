const ALIASES = new Map([
  ['--seedSQL', '--seed-sql'],
  ['--featureDate', '--date'],
  ['--featureModelHDFS', '--model'],
  ['--featureOutHDFS', '--output'],
]);

/** Respells FeatureFlow's flags as ours, so that its launch scripts keep working. */
export function modernize(typed: readonly string[]): string[] {
  const args = typed.flatMap((arg) => {
    const [, flag = '', value] = /^(--\w+)=(.*)$/s.exec(arg) ?? [];
    return value !== undefined && (ALIASES.has(flag) || flag === '--featureConfig' || flag === '--fit')
      ? [flag, value]
      : [arg];
  });
  return args.flatMap((arg, index) => {
    if (arg === '--featureConfig' || (args[index - 1] === '--fit' && /^(true|false)$/i.test(arg))) return [];
    if (arg === '--fit' && args[index + 1]?.toLowerCase() === 'false') return ['--no-fit'];
    return [ALIASES.get(arg) ?? arg];
  });
}
