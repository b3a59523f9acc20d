// The production entry point: `node dist/worker.js [--root DIR]` is `featureflow worker`.
import { main } from './src/cli/main.js';

main(['worker', ...process.argv.slice(2)]);
