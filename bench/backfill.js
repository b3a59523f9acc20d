// Backfills a year of a small flow through `featureflow up`, and prints the worker's resident memory as it goes.
// Usage: node bench/backfill.js [DAYS]
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { addDays } = require('../dist/src/plan/day.js');
const { guessFreePort } = require('../dist/src/temporal/server/ports.js');
const { BIN, scratchFolder } = require('./support.js');

const DAYS = Number(process.argv[2] ?? 365);
const FIRST_DAY = '2023-01-01';
const FLOW = `
  settings.checkpoint.enable: true
  dependencies.date: [{ key: DAY, formatter: yyyyMMdd }]
  seed.sql: "select range as uid, '\${DAY}' as day from range(1000)"
  steps: [
    { name: squares, opType: SQL_Assembler, params { joinKeys: [uid], sql: "select uid, uid * uid as x from seed where uid % 3 > 0" } }
    { name: fill, opType: MissingValueFiller, params.long.default: 0 }
  ]
  output.path: "out/dt=\${YYYY}\${MM}\${DD}"`;

async function measure() {
  const cwd = scratchFolder();
  fs.writeFileSync(path.join(cwd, 'flow.conf'), FLOW);
  const port = String(guessFreePort());
  const up = spawn(process.execPath, [BIN, 'up', '--port', port], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  await once(up.stdout, 'data');

  const started = Date.now();
  const args = [BIN, 'backfill', 'flow.conf', '--from', FIRST_DAY, '--to', addDays(FIRST_DAY, DAYS - 1)];
  const backfill = spawn(process.execPath, args, {
    cwd,
    env: { ...process.env, TEMPORAL_ADDRESS: `127.0.0.1:${port}` },
    stdio: 'ignore',
  });
  const report = (days) => {
    const kib = Number(execFileSync('ps', ['-o', 'rss=', '-p', String(up.pid)]));
    console.log(
      `${String(days).padStart(5)} days  ${((Date.now() - started) / 1000).toFixed(0).padStart(4)} s  ${Math.round(kib / 1024)} MiB`,
    );
  };
  const built = () => (fs.existsSync(path.join(cwd, 'out')) ? fs.readdirSync(path.join(cwd, 'out')).length - 1 : 0);
  let next = 50;
  const timer = setInterval(() => {
    if (built() < next) return;
    report(next);
    next += 50;
  }, 200);
  [process.exitCode] = await once(backfill, 'exit');
  clearInterval(timer);
  report(built());

  up.kill();
  await once(up, 'exit');
}

measure();
