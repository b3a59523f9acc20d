// Installs the package as a user would, outside the checkout. It needs the npm registry, so `npm test` leaves it out.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { after, test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { devDependencies } = require('../../package.json');
const { followGuide, installAsGuideSays } = require('./guide.js');

const root = path.resolve(__dirname, '../..');
const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'featureflow-install-')));
after(() => fs.rmSync(scratch, { recursive: true, force: true }));

// `npm run` lends its scripts the checkout's programs and its project's settings, and a user has neither.
const isLent = (name) => /^(npm_(package_|lifecycle_|config_(local_prefix|omit_))|TEMPORAL_|NODE_TEST_)/.test(name);
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !isLent(name))),
  PATH: process.env.PATH.split(path.delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(path.delimiter),
  TEMPORAL_CONFIG_FILE: path.join(scratch, 'no-profiles.toml'),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
};

function run(cwd, command, ...args) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8' });
  assert.equal(status, 0, `${command} ${args.join(' ')}\n${error ?? ''}${stdout}${stderr}`);
  return stdout;
}

function tarball() {
  const [{ filename }] = JSON.parse(run(root, 'npm', 'pack', '--json', '--pack-destination', scratch));
  return path.join(scratch, filename);
}

/** A repository with the working tree, so that changes are tested before they are committed. */
function gitUrl() {
  const repository = path.join(scratch, 'repository');
  run(scratch, 'git', 'init', '--quiet', repository);
  const git = (...args) => run(root, 'git', `--git-dir=${repository}/.git`, `--work-tree=${root}`, ...args);
  git('add', '--all');
  git('-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '--no-gpg-sign', '--message', 'Test');
  return `git+${pathToFileURL(repository)}`;
}

for (const [kind, source] of Object.entries({ tarball, 'git URL': gitUrl })) {
  test(`installed from a ${kind}`, async (context) => {
    const user = { home: fs.mkdtempSync(path.join(scratch, 'home-')), env };
    const project = installAsGuideSays(user, source());
    const install = (...packages) => run(project, 'npm', 'install', ...packages);
    const npx = (...args) => run(project, 'npx', '--no-install', ...args);

    await context.test('it holds the built code, the schema and the templates, and nothing else', () => {
      const installed = path.join(project, 'node_modules/featureflow');
      const names = (folder) => fs.readdirSync(path.join(installed, folder)).filter((it) => it !== 'node_modules');
      assert.deepEqual(names('.'), ['README.md', 'dist', 'flow.schema.json', 'package.json', 'templates']);
      assert.deepEqual(names('dist'), ['src', 'worker.d.ts', 'worker.js']);
    });

    await context.test('the guide works, and prints what it shows', () => followGuide(user));

    await context.test('init and run work', () => {
      npx('featureflow', 'init');
      assert.match(npx('featureflow', 'run', 'flow.conf'), /Published 200 rows/);
    });

    await context.test("a plug-in runs, in a process of its own, and the day's report is written", () => {
      const page = fs.readFileSync(path.join(root, 'docs/plugins.md'), 'utf8');
      const block = (language) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(page)[1];
      fs.writeFileSync(path.join(project, 'scores.ts'), block('ts'));
      fs.appendFileSync(path.join(project, 'flow.conf'), `steps += ${block('hocon')}`);
      assert.match(npx('featureflow', 'run', 'flow.conf'), /scores +ran/);
      assert.match(npx('featureflow', 'report', 'flow.conf'), /Wrote report.html/);
    });

    await context.test('a strict TypeScript program type-checks and runs, as ESM and as CommonJS', () => {
      install(...['typescript', '@types/node'].map((name) => `${name}@${devDependencies[name]}`));
      const programs = ['program.mts', 'program.cts'];
      for (const name of programs) fs.copyFileSync(path.join(__dirname, 'program.ts'), path.join(project, name));
      npx('tsc', '--strict', '--module', 'node16', '--target', 'es2022', '--types', 'node', ...programs);
      for (const name of ['program.mjs', 'program.cjs']) {
        const expected = { city: 1, prediction: 1, isOurError: true, plugin: 'featureflow' };
        assert.deepEqual(JSON.parse(run(project, process.execPath, name)), expected);
      }
    });
  });
}
