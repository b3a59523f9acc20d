// Types the commands of docs/guide.md into a shell, as its reader would.
const assert = require('node:assert/strict');
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');

const page = fs.readFileSync(path.join(__dirname, '../../docs/guide.md'), 'utf8');
const [installation, ...blocks] = [...page.matchAll(/^```(\w*)\n(.*?)^```/gms)].map(([, language, code]) => ({
  language,
  code,
}));
const folderName = /mkdir ~\/(\S+)/.exec(installation.code)[1];
const inEachTerminal = /^export .*/m.exec(installation.code)[0];

/** The commands that stay running in a second terminal, with the port of each and what it prints when it is ready. */
const SERVERS = [
  { command: 'featureflow up', port: 7233, ready: /Ctrl-C/ },
  { command: 'featureflow serve', port: 8080, ready: /http:/ },
];

/** HOME itself stays as it is, since npm's settings and the downloads are there. */
const shellArguments = ({ home }, lines) => ['-ec', lines.replaceAll('~/', `'${home}'/`)];

function type(user, cwd, lines) {
  return spawnSync('bash', shellArguments(user, lines), { cwd, env: user.env, encoding: 'utf8' });
}

/** Gives the folder that has the package. `source` is a tarball or a git URL. */
function installAsGuideSays(user, source) {
  const { status, stdout, stderr } = type(user, user.home, installation.code.replace(/\/path\/to\/\S+/, `'${source}'`));
  assert.equal(status, 0, stdout + stderr);
  return path.join(user.home, folderName);
}

/** The port that is asked for, unless something on this machine has it. */
async function freePort(wanted) {
  const server = net.createServer().listen(wanted, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (wanted === 0) throw error;
    return freePort(0);
  }
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Gives a function that stops it. */
async function startServer(user, cwd, command, ready) {
  const child = spawn('bash', shellArguments(user, `${inEachTerminal}\nexec ${command}`), { cwd, env: user.env });
  const ended = once(child, 'exit');
  let output = '';
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => ready.test((output += text)) && resolve());
    ended.then(() => reject(new Error(`${command} ended:\n${output}`)), reject);
  });
  return () => (child.kill('SIGINT'), ended);
}

/** Without what differs between runs: times, and the room that they take. */
const steady = (text) => text.replace(/[\d.]+ m?s\b/g, 'a time').replace(/ +/g, ' ');

async function followGuide({ home, env }) {
  const user = { home, env: { ...env, no_proxy: ['localhost', env.no_proxy ?? env.NO_PROXY].join() } };
  const [top, shop] = [path.join(home, folderName), path.join(home, folderName, 'shop')];
  let [printed, stopServer, httpPort] = ['', undefined, 8080];
  try {
    for (const { language, code } of blocks) {
      const cwd = fs.existsSync(shop) ? shop : top;
      const server = SERVERS.find(({ command }) => code.startsWith(command));
      if (language === 'text') {
        assert.ok(
          steady(printed).includes(steady(code).trimEnd()),
          `The guide shows:\n${code}\nIt printed:\n${printed}`,
        );
      } else if (language === 'hocon') {
        if (code.startsWith('steps +=')) fs.appendFileSync(path.join(shop, 'features.conf'), code);
      } else if (server) {
        await stopServer?.();
        const port = await freePort(server.port);
        const isMoved = port !== server.port;
        stopServer = await startServer(user, cwd, code.trim() + (isMoved ? ` --port ${port}` : ''), server.ready);
        if (server.command === 'featureflow serve') httpPort = port;
        else if (isMoved) user.env.TEMPORAL_ADDRESS = `127.0.0.1:${port}`;
      } else {
        const ended = type(user, cwd, `${inEachTerminal}\n${code.replace(':8080', `:${httpPort}`)}`);
        assert.equal(ended.status, code.includes('featureflow diff') ? 1 : 0, code + ended.stdout + ended.stderr);
        printed = ended.stdout;
      }
    }
  } finally {
    await stopServer?.();
  }
}

module.exports = { followGuide, installAsGuideSays };
