// Preloaded with --require: kills the process just before its KILL_AT-th change to a file whose path has KILL_IN.
const fs = require('node:fs/promises');

let changes = 0;
for (const name of ['rename', 'link', 'rm']) {
  const original = fs[name];
  fs[name] = (...args) => {
    const target = String(name === 'rm' ? args[0] : args[1]);
    const counts = target.includes(process.env.KILL_IN) && !target.includes('.draft-');
    if (counts && ++changes === Number(process.env.KILL_AT)) process.kill(process.pid, 'SIGKILL');
    return original(...args);
  };
}
