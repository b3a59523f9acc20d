// Preloaded with --require: kills the process just before its KILL_AT-th change to a file whose path has KILL_IN.
// KILL_ON names the functions that count as changes.
const fs = require('node:fs/promises');

let changes = 0;
for (const name of (process.env.KILL_ON ?? 'rename link rm').split(' ')) {
  const original = fs[name];
  fs[name] = (...args) => {
    const target = String(['rename', 'link'].includes(name) ? args[1] : args[0]);
    const counts = target.includes(process.env.KILL_IN) && !target.includes('.draft-');
    if (counts && ++changes === Number(process.env.KILL_AT)) process.kill(process.pid, 'SIGKILL');
    return original(...args);
  };
}
