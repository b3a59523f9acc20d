import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFile, stat } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { FeatureflowError, type Problem } from '../../../base/errors.js';
import { defineFunction } from '../../../engine/define-function.js';
import type { Session } from '../../../engine/session.js';
import { readDoubles, writeValues } from '../../../engine/vector-data.js';
import { withScratchFolder } from '../../../storage/local-store.js';
import { malformedVector } from '../../forest/feature-row.js';
import { readFeatures } from '../../forest/read-features.js';
import { LARGEST_MODEL_FILE, tooLarge } from '../model-file.js';
import { ExampleWriter } from './example-files.js';
import { findLightgbm } from './find-library.js';
import { MODEL_FILE, type TrainingJob } from './job.js';

interface BoostingExamples extends Omit<TrainingJob, 'library' | 'folder' | 'threads'> {
  /** A query with a vector `features` of `slotCount` slots, and the doubles `label` and `weight`. */
  readonly sql: string;
  readonly rowCount: number;
  /** What messages call the features. */
  readonly column: string;
}

/** A process can run only built code, also when this file runs from its source. */
const TRAINER_FILE = path.join(
  path.dirname(require.resolve('featureflow/package.json')),
  'dist/src/ml/boosting/training/trainer.js',
);

/** The file of values must stay below the 2 GiB that Node reads at once. */
const MOST_BYTES = 6 * 2 ** 30;
/** Two copies of a slot and a value while the rows are sorted, and LightGBM's bin. */
const BYTES_PER_ENTRY = 26;
const BYTES_PER_ROW = 64;
/** A score, a gradient and a hessian. */
const BYTES_PER_ROW_AND_CLASS = 16;

/** Gives the model as LightGBM's text. */
export async function trainBoosting(
  session: Session,
  { sql, rowCount, column, ...job }: BoostingExamples,
): Promise<string> {
  const library = await findLightgbm((line) => process.stderr.write(`${line}\n`));
  const threads = Math.min(session.limits.threads ?? Infinity, os.availableParallelism());
  return withScratchFolder(async (folder) => {
    const trainer = startTrainer(session.signal);
    try {
      await writeExamples(session, { ...job, sql, rowCount, column }, folder);
      await trainer.run({ ...job, library, folder, threads });
    } finally {
      await trainer.stop();
    }
    const file = path.join(folder, MODEL_FILE);
    if ((await stat(file)).size > LARGEST_MODEL_FILE) throw tooLarge('the model');
    // The trees do not depend on it, and so the checksum should not.
    return (await readFile(file, 'utf8')).replace(/^\[num_threads: \d+\]$/m, '[num_threads: 0]');
  });
}

async function writeExamples(session: Session, examples: BoostingExamples, folder: string): Promise<void> {
  const { sql, column, slotCount } = examples;
  const writer = new ExampleWriter(folder);
  const values = new Float64Array(slotCount).fill(NaN);
  const missing = { size: slotCount, count: slotCount, values, valuesStart: 0, indices: undefined, indicesStart: 0 };
  const write = await defineFunction(session, {
    inputs: [{ kind: 'vector' }, { kind: 'double' }, { kind: 'double' }],
    output: { kind: 'boolean' },
    compute([features, ...others], rowCount, result) {
      const [labels, weights] = others.map((vector) => readDoubles(vector, rowCount));
      if (!features || !labels || !weights) throw new Error('An example has features, a label and a weight.');
      const rowAt = readFeatures(features, rowCount, column);
      for (let index = 0; index < rowCount; index++) {
        const row = rowAt(index) ?? missing;
        if (row.size !== slotCount)
          throw malformedVector(column, `its size is ${row.size}, and another's ${slotCount}`);
        writer.add(row, labels[index] ?? NaN, weights[index] ?? NaN);
      }
      requireRoom(writer, examples, session.limits.memoryLimit);
      writeValues(result, new Uint8Array(rowCount));
    },
  });
  await session.run(`SELECT bool_or(${write}(features, label, weight)) FROM (${sql})`);
  writer.flush();
}

function requireRoom(
  written: ExampleWriter,
  { rowCount, classCount }: BoostingExamples,
  memoryLimit = MOST_BYTES,
): void {
  const limit = Math.min(memoryLimit, MOST_BYTES);
  const perRow = BYTES_PER_ROW + BYTES_PER_ROW_AND_CLASS * Math.max(1, classCount);
  const bytes = written.entryCount * BYTES_PER_ENTRY + written.rowCount * perRow;
  if (bytes <= limit) return;
  const needed = (bytes * rowCount) / written.rowCount;
  const mebibytes = (size: number): string => `${Math.ceil(size / 2 ** 20)} MiB`;
  throw new FeatureflowError({
    code: 'OUT_OF_MEMORY',
    cause: `training on ${rowCount} rows needs about ${mebibytes(needed)}, and the limit is ${mebibytes(limit)}.`,
    remedy: `Train on a sample of ${Number(((90 * limit) / needed).toPrecision(2))}% of the rows${limit < MOST_BYTES ? ', or raise settings.memoryLimit' : ''}.`,
  });
}

/** It starts while the rows are written. */
function startTrainer(signal?: AbortSignal): { run(job: TrainingJob): Promise<void>; stop(): Promise<unknown> } {
  // OpenMP's threads spin while they wait, which on a busy machine starves the one that they wait for.
  const env = { GOMP_SPINCOUNT: '1000', ...process.env };
  const child = fork(TRAINER_FILE, { stdio: ['ignore', 'ignore', 'pipe', 'ipc'], execArgv: [], env });
  let [complaint, answer] = ['', undefined as { problem?: Problem } | undefined];
  child.stderr?.on('data', (text: Buffer) => (complaint = (complaint + text.toString()).slice(-600)));
  child.on('message', (message: { problem?: Problem }) => (answer = message));
  const ended = once(child, 'close').catch((error: unknown) => [String(error)]);
  const kill = (): boolean => child.kill('SIGKILL');
  signal?.addEventListener('abort', kill);
  return {
    async run(job) {
      signal?.throwIfAborted();
      child.send(job, () => undefined);
      const how = (await ended).find(Boolean) as unknown;
      signal?.throwIfAborted();
      if (answer && !answer.problem) return;
      throw new FeatureflowError(
        answer?.problem ?? {
          code: how === 'SIGKILL' ? 'OUT_OF_MEMORY' : 'TRAINING_FAILED',
          cause: `the training process ended with ${String(how)}. ${complaint.trim()}`.trim(),
          remedy: 'If the machine ran out of memory, train on a sample.',
        },
      );
    },
    stop() {
      signal?.removeEventListener('abort', kill);
      kill();
      return ended;
    },
  };
}
