// Starts a server and prints its address. Like the CLI, it survives Ctrl-C. SIGTERM stops the server.
const { createJiti } = require('jiti');

const { startDevServer } = createJiti(__filename)('../../../src/temporal/server/dev-server.ts');

startDevServer(JSON.parse(process.env.SERVER_OPTIONS)).then((server) => {
  process.on('SIGINT', () => undefined);
  process.on('SIGTERM', () => server.stop());
  process.stdout.write(server.address);
});
