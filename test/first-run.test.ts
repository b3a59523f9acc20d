import path from 'node:path';
import { EMBEDDED, ROOT } from './support/cli.js';
import { expectTable } from './support/compare-tables.js';
import { Project } from './support/project.js';

test('the flights example runs on a private server, and says that the weather fell back', async () => {
  const project = Project.copyOf(path.join(ROOT, 'examples/flights'));
  const { code, stdout } = await project.cli(['run', 'flow.conf', '--date', '2013-01-17'], EMBEDDED);
  expect(code).toBe(0);
  expect(stdout).toMatch(/WEATHER_DAY +20130114 \(fell back 2 days\)/);
  expect(stdout).toMatch(/planes +ran .* 84\.8% of samples matched/);
  expect(stdout).toContain('Published 927 rows to out/dt=20130117');
  await expectTable(project.path('out/dt=20130117'), path.join(__dirname, 'cases/flights/expected-2.parquet'));
});
