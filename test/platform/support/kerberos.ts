import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { Project } from '../../support/project.js';
import { freePorts, SMALL_JVM } from '../../support/servers.js';
import { startServer } from './catalogs.js';
import { kerberosPath } from './programs.js';

/** How long a user's ticket, a login's cookie and a delegation token last. */
export const LIFETIME_S = 5;

/** An MIT KDC and an HDFS that it secures. The user `ml` owns /ml, and `guest` nothing. */
export async function startSecuredHdfs() {
  const [home, port] = [new Project('kerberos'), await freePorts([0, 1, 2, 3, 4])];
  const kdcAddress = `127.0.0.1:${port + 4}`;
  const off = ['dns_lookup_kdc', 'dns_lookup_realm', 'dns_canonicalize_hostname', 'rdns'].map((it) => `${it} = false`);
  const realm = (...lines) => ['[realms]', 'TEST.LOCAL = {', ...lines, '}', ''];
  const defaults = [
    'default_realm = TEST.LOCAL',
    'udp_preference_limit = 1',
    'qualify_shortname = ""',
    'clockskew = 2',
  ];
  home.write('krb5.conf', ['[libdefaults]', ...defaults, ...off, ...realm(`kdc = ${kdcAddress}`)].join('\n'));
  const listens = ['[kdcdefaults]', `kdc_listen = ${kdcAddress}`, `kdc_tcp_listen = ${kdcAddress}`];
  const files = realm(`database_name = ${home.path('principals')}`, `key_stash_file = ${home.path('stash')}`);
  home.write(
    'kdc.conf',
    [...listens, '[logging]', 'kdc = STDERR', `kdc = FILE:${home.path('kdc.log')}`, ...files].join('\n'),
  );

  const env = { KRB5_CONFIG: home.path('krb5.conf'), KRB5RCACHEDIR: home.dir };
  const ownEnv = { ...env, KRB5_KDC_PROFILE: home.path('kdc.conf'), PATH: kerberosPath() };
  const run = (command, args, input, more) =>
    execFileSync(command, args, { cwd: home.dir, env: { ...ownEnv, ...more }, input, stdio: 'pipe' });
  run('kdb5_util', ['create', '-s', '-P', 'test']);
  const principals = [
    ...['hdfs/localhost', 'HTTP/localhost'].flatMap((it) => [
      `addprinc -randkey ${it}`,
      `ktadd -k servers.keytab ${it}`,
    ]),
    ...['ml', 'guest'].flatMap((it) => [
      `addprinc -randkey -maxlife ${LIFETIME_S}s ${it}`,
      `ktadd -k ${it}.keytab ${it}`,
    ]),
  ];
  run('kadmin.local', [], principals.join('\n'));
  const kdc = await startServer(['krb5kdc', '-n'], /commencing operation/, home, ownEnv);

  const java = [
    'java',
    ...SMALL_JVM,
    `-Djava.security.krb5.conf=${env.KRB5_CONFIG}`,
    '-cp',
    `${process.env.TEST_HADOOP_JARS}/*`,
  ];
  const source = path.join(__dirname, 'SecuredCluster.java');
  const hdfs = await startServer([...java, source, home.dir, `${port}`, `${LIFETIME_S}`], /READY/, home);
  let caches = 0;
  const withoutTicket = () => ({
    ...env,
    KRB5CCNAME: `FILE:${home.path(`cache-${++caches}`)}`,
    KRB5_CLIENT_KTNAME: home.path('none.keytab'),
    FEATUREFLOW_WEBHDFS: [1, 0].map((index) => `http://localhost:${port + index}`).join(),
  });
  return {
    /** Each gives the environment of a client with a ticket cache of its own. */
    withoutTicket,
    withKeytab: (user) => ({ ...withoutTicket(), KRB5_CLIENT_KTNAME: home.path(`${user}.keytab`) }),
    kinit: (user, client) => run('kinit', ['-kt', `${user}.keytab`, user], undefined, client),
    /** The servers' keytab keeps the old key. */
    changeServerKey: () => run('kadmin.local', [], 'cpw -randkey HTTP/localhost'),
    /** How often the KDC has given a user a first ticket. */
    logins: (user) => home.read('kdc.log').match(new RegExp(`AS_REQ.*ISSUE.* ${user}@`, 'g'))?.length ?? 0,
    stop: () => Promise.all([hdfs.stop(), kdc.stop()]),
  };
}
