import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { SMTPServer } from 'smtp-server';
import { post } from '../../src/alerts/post.js';
import { bodyOf } from '../../src/alerts/run-report.js';
import { EMBEDDED, eventually } from '../support/cli.js';
import { Project } from '../support/project.js';
import { useTemporal } from '../support/temporal.js';
import { coded, moduleOf } from '../support/tree.js';

const temporal = useTemporal();
const SECRET = 'hunter2-secret';
let posts, letters, answers, web, smtp, base;

beforeAll(async () => {
  web = http.createServer(async (request, response) => {
    const channel = request.url.split('/')[1];
    (posts[channel] ??= []).push({ body: await text(request), headers: request.headers });
    const [status, body = '', headers] = answers[channel]?.shift() ?? [200, '{"errcode":0}'];
    response.writeHead(status, headers).end(body);
  });
  smtp = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    onAuth: ({ password }, _, done) =>
      password === SECRET ? done(null, { user: 'u' }) : done(new Error(`wrong: ${password}`)),
    onData: async (stream, { envelope }, done) =>
      done(null, String(letters.push({ raw: await text(stream), to: envelope.rcptTo.map((it) => it.address) }))),
  });
  await Promise.all([once(web.listen(0, '127.0.0.1'), 'listening'), once(smtp.listen(0, '127.0.0.1'), 'listening')]);
  base = `http://127.0.0.1:${web.address().port}`;
});
beforeEach(() => void ([posts, letters, answers] = [{}, [], {}]));
afterAll(() => [web.close().closeAllConnections(), smtp.close()]);

const smtpAlert = (password = SECRET) =>
  `{ type: smtp, host: "127.0.0.1", port: ${smtp.server.address().port}, user: u, password: "${password}", from: "ff@example.com", to: ["a@example.com"] }`;
const everyChannel = () => `
  mail { api.url = "${base}/mail/${SECRET}", to = ["a@example.com", "b@example.com"], subject-prefix = Team }
  wechat { api.url = "${base}/wechat/${SECRET}", group = "g&1", app = app, enable = true }
  alerts: [
    ${['slack', 'wecom'].map((type) => `{ type: ${type}, url: "${base}/${type}/${SECRET}" }`)}
    { type: webhook, url: "${base}/webhook", headers { Authorization: "Bearer ${SECRET}" } }
    ${smtpAlert()}
  ]`;
const only = (channel) => {
  expect(posts[channel]).toHaveLength(1);
  return posts[channel][0].body;
};
const FLOW = 'seed.sql: "select 1 as a", steps: []';

test('each channel gets one message in its shape, with text kept as text, and no secret is stored', async () => {
  const name = '<!channel> <@all> *x*\\r\\nBcc: eve@example.com';
  const code = `export const Step = { clean() {}, succeed: () => [true, '好'.repeat(5000)] };
    export const Fails = { clean() { throw new Error('<b>a & b</b>'); } };`;
  const project = moduleOf(
    [coded('long', 1), coded(name, 2, 'Fails'), coded('never', 3)],
    code,
    `name = "s1\\nX: y", log.dir = log ${everyChannel()}`,
  );
  const handle = await temporal.start(project, { file: '.' });
  expect(await temporal.result(handle)).toMatchObject({ status: 'failed', warnings: [] });

  const mail = JSON.parse(only('mail'));
  expect(mail).toMatchObject({
    email_receiver: 'a@example.com,b@example.com',
    email_subject: expect.stringMatching(
      /^\[Team\]\[WARN!!\]\[\S+@\S+\]\[2024-01-01\] Module\[s1 X: y\] execute failed$/,
    ),
  });
  const TIME = String.raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d`;
  const times = String.raw`started at ${TIME}; finished at ${TIME}, elapsed time = \d+ms.`;
  expect(mail.email_content.split('\n').slice(0, 6)).toEqual([
    expect.stringMatching(
      String.raw`^Module\[s1 X: y\] start at ${TIME}, finished at ${TIME}, total elapsed time = \d+ms.$`,
    ),
    expect.stringMatching(`^long: execute succeed. ${times}$`),
    '好'.repeat(5000),
    expect.stringMatching(`^<!channel> <@all> \\*x\\* Bcc: eve@example.com: execute failed!!!!! ${times}$`),
    expect.stringContaining('<b>a & b</b>'),
    'never: not executed.',
  ]);

  const form = new URLSearchParams(only('wechat'));
  const field = (value) => ({ value: expect.stringMatching(value), color: expect.stringMatching(/^#/) });
  expect([form.get('appid'), form.get('group'), JSON.parse(form.get('data'))]).toEqual([
    'app',
    'g&1',
    {
      first: field(TIME),
      keyword1: field('@'),
      keyword2: field(/^Module/),
      keyword3: field('失败'),
      remark: field('<b>a & b</b>'),
    },
  ]);
  const slack = JSON.parse(only('slack'));
  expect([slack.mrkdwn, /[<>]/.test(slack.text), slack.text.length <= 4000]).toEqual([false, false, true]);
  expect(slack.text).toContain('&lt;b&gt;a &amp; b&lt;/b&gt;');
  const {
    msgtype,
    text: { content },
  } = JSON.parse(only('wecom'));
  expect([msgtype, content.includes('<@'), content.includes('a & b'), Buffer.byteLength(content) <= 2048]).toEqual([
    'text',
    false,
    true,
    true,
  ]);
  expect([JSON.parse(only('webhook')).result.status, posts.webhook[0].headers.authorization]).toEqual([
    'failed',
    `Bearer ${SECRET}`,
  ]);
  expect(letters).toMatchObject([{ to: ['a@example.com'] }]);
  expect(letters[0].raw.split('\r\n\r\n')[0]).toMatch(/^(?!.*\n(Bcc|X):).*Content-Type: text\/plain/s);

  const stored = project
    .files('.')
    .filter((file) => file !== 'conf/application.conf')
    .map((file) => project.read(file));
  expect(stored.filter((it) => it.includes(mail.email_content))).toHaveLength(1);
  const history = JSON.stringify(
    await handle.fetchHistory().then(({ events }) => events.map((it) => ({ ...it }))),
    (key, value) => (key === 'data' && typeof value === 'string' ? Buffer.from(value, 'base64').toString() : value),
  );
  expect(history).toContain('a & b');
  expect([history, ...stored].filter((it) => it.includes(SECRET))).toEqual([]);
});

test('a temporary refusal is tried again; a channel or log that stays dead is a warning', async () => {
  answers = {
    slack: [[429, 'rate_limited', { 'retry-after': '1' }]],
    wecom: [[200, `{"errcode":93000,"errmsg":"bad key ${SECRET}"}`]],
    mail: Array(3).fill([503]),
    webhook: [[302, '', { location: `${base}/elsewhere` }]],
  };
  const project = new Project()
    .write('file', '')
    .flow(
      `${FLOW}, log.dir: "file/log" ${everyChannel()}, alerts += ${smtpAlert('wrong-password')}, alerts += { type: slack }`,
    );
  expect(await temporal.run(project)).toMatchObject({
    status: 'succeeded',
    warnings: [
      'no message was sent to mail: it answered 503.',
      'no message was sent to alerts.1 (wecom): it answered errcode 93000.',
      'no message was sent to alerts.2 (webhook): it answered 302.',
      'no message was sent to alerts.4 (smtp): it answered 535 (EAUTH).',
      expect.stringContaining('alerts.5 (slack): it has no URL'),
      expect.stringContaining('the log was not written'),
    ],
  });
  expect(Object.fromEntries(Object.entries(posts).map(([channel, all]) => [channel, all.length]))).toEqual({
    slack: 2,
    wecom: 1,
    mail: 3,
    webhook: 1,
    wechat: 1,
  });
});

test('a pause is as long as the service asks for', async () => {
  const inAMinute = new Date(Date.now() + 60_000).toUTCString();
  answers.hook = [
    [429, '', { 'retry-after': '7' }],
    [503, '', { 'retry-after': inAMinute }],
    [200, '{"errcode":45009}'],
  ];
  const pauses = [];
  for (let left = 3; left > 0; left--)
    pauses.push(await post(`${base}/hook`, {}).catch((refusal) => refusal.retryAfterMs));
  expect(pauses).toEqual([7000, expect.closeTo(60_000, -4), 31_000]);
});

test('"on" picks the runs, and --no-alerts silences all', async () => {
  const alerts = ['failure', 'success', 'degraded'].map((on) => `{ type: webhook, url: "${base}/${on}", on: [${on}] }`);
  const project = new Project().write('day/01/_SUCCESS', '').flow(`${FLOW}, alerts: [${alerts}]
    dependencies.hdfs: [{ key: DAY, pathTemplate: "day/\${DD}", degradeDays: 1 }]`);
  const heard = [];
  for (const input of [{}, { date: '2024-01-02' }, { date: '2024-01-03' }, { alerts: false }]) {
    posts = {};
    await temporal.run(project, input);
    heard.push(Object.keys(posts).sort());
  }
  expect(heard).toEqual([['success'], ['degraded', 'success'], ['failure'], []]);
});

test('a run that fails on its file tells of it once, from the CLI or a worker', async () => {
  const project = new Project().flow(
    `${FLOW}, stepz: 1, alerts: [{ type: slack, urll: x }, { type: webhook, url: \${?HOOK} }]`,
  );
  const env = { ...EMBEDDED, HOOK: `${base}/cli` };
  expect((await project.cli(['run', 'flow.conf', '--no-alerts'], env)).code).toBe(2);
  expect((await project.cli(['validate', 'flow.conf'], env)).stderr).toContain('Did you mean "url"?');
  expect((await project.cli(['run', 'flow.conf'], env)).code).toBe(2);
  await temporal.run(project.edit('flow.conf', '${?HOOK}', `"${base}/worker"`));
  for (const channel of ['cli', 'worker'])
    expect(JSON.parse(only(channel)).text).toMatch(/^Flow\[flow\] start.*unknown key "stepz"/s);
});

test('a body fits any limit, and is never cut inside a character', () => {
  const step = fc.record({
    name: fc.string({ unit: 'grapheme' }),
    status: fc.constantFrom('ran', 'failed'),
    ms: fc.nat(),
    message: fc.string({ unit: 'grapheme', size: 'large' }),
  });
  fc.assert(
    fc.property(fc.array(step), fc.integer({ min: 20, max: 3000 }), (steps, most) => {
      const result = { steps, seed: null, warnings: [], error: null, date: null };
      const body = bodyOf(
        { component: 'Flow[f]', timezone: 'UTC', startedAt: 0, finishedAt: 1, result },
        (it) => Buffer.byteLength(it) <= most,
      );
      return Buffer.byteLength(body) <= most && body.isWellFormed();
    }),
    { seed: 9 },
  );
});

test('cancelling a backfill sends one alert, however many days are running', async () => {
  const endless = 'select sum(hash(i) % 2) as b from range(1000000000000000) t(i)';
  const project = new Project().flow(`name: f, settings.dialect: duckdb, seed.sql: "${endless}", steps: []
    alerts: [{ type: webhook, url: "${base}/webhook" }]`);
  const handle = await temporal.start(project, { from: '2024-01-01', to: '2024-01-09' }, 'backfill');
  await eventually(() => [1, 2].every((day) => project.has(`out/.featureflow/dt=2024010${day}/run.json`)));
  await handle.cancel();
  expect((await temporal.result(handle)).error.code).toBe('CANCELLED');
  expect(JSON.parse(only('webhook'))).toMatchObject({
    subject: expect.stringContaining('[2024-01-02][cancelled] Flow[f]'),
    text: expect.stringContaining('the backfill from 2024-01-01 to 2024-01-09 was cancelled'),
  });
});

test('the subject says how far a dependency fell back', async () => {
  const project = new Project().flow(`name: f, ${FLOW}, alerts: [{ type: webhook, url: "${base}/webhook" }]
    dependencies.hdfs: [{ key: P, degradeDays: 3, pathTemplate: "in/\${DD}" }]`);
  await temporal.run(project.write('in/30/_SUCCESS', ''));
  expect(JSON.parse(only('webhook')).subject).toContain('[2024-01-01][fell back 2 days] Flow[f] execute succeed');
});
