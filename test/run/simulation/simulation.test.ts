import { casesToTry } from '../../support/share.js';
import { STORES } from './memory-store.js';
import { current, firstRelease } from './protocols.js';
import { dictionaries, models } from './numbered-scenes.js';
import { outputs, saves, simulate, upgrades } from './scenes.js';
import { world } from './scheduler.js';

// Nothing but the scheduler decides what happens next: there is no real clock, chance, disk or process.
jest.mock('node:crypto', () => ({
  ...jest.requireActual('node:crypto'),
  randomUUID() {
    const id = (Math.imul(++jest.requireActual('./scheduler.js').world.ids, 0x9e3779b1) >>> 0)
      .toString(16)
      .padStart(8, '0');
    return `${id}-0000-4000-8000-000000000000`;
  },
}));
jest.mock('node:timers/promises', () => ({
  setTimeout: async (ms) => (jest.requireActual('./scheduler.js').world.now += 20 * ms),
}));
jest.mock('../../../src/storage/local-store.js', () => ({ withScratchFolder: (use) => use('/scratch') }));
jest.mock('../../../src/storage/process.js', () => ({
  ...jest.requireActual('../../../src/storage/process.js'),
  thisProcess: () => ({ host: 'host', pidNamespace: '', pid: 1 }),
  hasEnded: () => false,
}));

const [{ now }, { setInterval }] = [Date, globalThis];
beforeAll(() => void ([Date.now, globalThis.setInterval] = [() => world.now, () => undefined]));
afterAll(() => void ([Date.now, globalThis.setInterval] = [now, setInterval]));

const SCHEDULES = Number(process.env.SCHEDULES ?? casesToTry(100, 300));
const FIRST_SEED = Number(process.env.PROPERTY_SEED ?? 0);
const HOUR = 3_600_000;

test.each([
  ['outputs', outputs(current), 0.4],
  ['outputs that the first release left half published', upgrades, 0.1],
  ['saves', saves, 0.3],
  ['models', models, 0.15],
  ['dictionaries', dictionaries, 0.05],
])(
  '%s stay whole, whenever runs are paused, killed or fail',
  async (_, scene, share) => {
    for (let seed = FIRST_SEED; seed < FIRST_SEED + Math.ceil(SCHEDULES * share); seed++) {
      const store = STORES[seed % STORES.length];
      const { faults, trace } = await simulate(scene, store, seed);
      if (faults.length > 0) throw new Error(`${faults.join('; ')} (seed ${seed}, ${store}):\n${trace.join('\n')}`);
    }
  },
  HOUR,
);

test.each(STORES)("the first release's faults are found on %s", async (store) => {
  const unseen = new Set(['_SUCCESS stands on other rows', 'the manifest is of other rows']);
  for (let seed = 0; seed < 1000 && unseen.size > 0; seed++)
    for (const fault of (await simulate(outputs(firstRelease), store, seed)).faults) unseen.delete(fault);
  expect([...unseen]).toEqual([]);
});
