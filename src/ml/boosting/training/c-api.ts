import { createRequire } from 'node:module';
import type * as Koffi from 'koffi' with { 'resolution-mode': 'import' };
import { FeatureflowError, messageOf } from '../../../base/errors.js';
import type { Matrix } from './example-files.js';

/** It has a CommonJS build, and types only for its other one. */
const koffi = createRequire(__filename)('koffi') as typeof Koffi;

/** A pointer that only LightGBM looks behind. */
type Handle = object;

const [FLOAT32, FLOAT64, INT32] = [0, 1, 2];
const BY_GAIN = 1;

/** The calls of LightGBM's C library that training takes. Each blocks, and nothing is freed: the process ends after one job. */
export class Lightgbm {
  private readonly library: ReturnType<typeof koffi.load>;

  constructor(file: string) {
    try {
      this.library = koffi.load(file);
    } catch (error) {
      const why = messageOf(error);
      throw new FeatureflowError({
        code: 'SERVER_UNAVAILABLE',
        cause: `LightGBM's library ${file} cannot be loaded: ${why}`,
        remedy: /libg?omp/.test(why)
          ? 'Install OpenMP: apt-get install libgomp1, dnf install libgomp, or brew install libomp.'
          : 'Remove the file, so that it is fetched again, or set FEATUREFLOW_LIGHTGBM to a copy for this machine.',
      });
    }
  }

  parameterAliases(): Record<string, string[]> {
    const [text, length] = [Buffer.alloc(1 << 20), [0]];
    this.call('DumpParamAliases(int64_t, _Out_ int64_t*, void*)', text.length, length, text);
    return JSON.parse(text.toString('utf8', 0, Number(length[0]) - 1)) as Record<string, string[]>;
  }

  /** Of the rows from `first` up to `end`. With a `reference`, it has that one's bins. */
  dataset(
    { starts, slots, values, labels, weights }: Omit<Matrix, 'weights'> & Partial<Matrix>,
    [first, end]: readonly [number, number],
    { slotCount, parameters, reference }: { slotCount: number; parameters: string; reference?: Handle },
  ): Handle {
    const made: (Handle | null)[] = [null];
    this.call(
      'DatasetCreateFromCSR(void*, int, void*, void*, int, int64_t, int64_t, int64_t, const char*, void*, _Out_ void**)',
      ...[starts.subarray(first, end + 1), INT32, slots, values, FLOAT64, end - first + 1, values.length, slotCount],
      ...[parameters, reference ?? null, made],
    );
    const dataset = made[0] ?? {};
    for (const [name, field] of Object.entries({ label: labels, ...(weights && { weight: weights }) }))
      this.call(
        'DatasetSetField(void*, const char*, void*, int, int)',
        dataset,
        name,
        field.subarray(first, end),
        end - first,
        FLOAT32,
      );
    return dataset;
  }

  nameFeatures(dataset: Handle, names: readonly string[]): void {
    this.call('DatasetSetFeatureNames(void*, const char**, int)', dataset, names, names.length);
  }

  booster(training: Handle, parameters: string, validation?: Handle): Handle {
    const made: (Handle | null)[] = [null];
    this.call('BoosterCreate(void*, const char*, _Out_ void**)', training, parameters, made);
    if (validation) this.call('BoosterAddValidData(void*, void*)', made[0], validation);
    return made[0] ?? {};
  }

  /** False once no tree can be grown. */
  addRound(booster: Handle): boolean {
    const isFinished = [0];
    this.call('BoosterUpdateOneIter(void*, _Out_ int*)', booster, isFinished);
    return isFinished[0] === 0;
  }

  /** The first metric on the validation rows, if there is a metric. */
  validate(booster: Handle): { name: string; value: number } | undefined {
    const count = [0];
    this.call('BoosterGetEvalCounts(void*, _Out_ int*)', booster, count);
    if (!count[0]) return undefined;
    const [name, values] = [Buffer.alloc(64), new Float64Array(count[0])];
    const pointer = BigUint64Array.of(koffi.address(name));
    this.call(
      'BoosterGetEvalNames(void*, int, _Out_ int*, size_t, _Out_ size_t*, void*)',
      booster,
      1,
      [0],
      name.length,
      [0],
      pointer,
    );
    this.call('BoosterGetEval(void*, int, _Out_ int*, void*)', booster, 1, [0], values);
    return { name: name.toString('utf8', 0, name.indexOf(0)), value: values[0] ?? NaN };
  }

  /** With `rounds` 0, all of them. */
  save(booster: Handle, rounds: number, file: string): void {
    this.call('BoosterSaveModel(void*, int, int, int, const char*)', booster, 0, rounds, BY_GAIN, file);
  }

  private call(signature: string, ...args: unknown[]): void {
    if (this.library.func(`int LGBM_${signature}`)(...args) === 0) return;
    const message = String(this.library.func('const char* LGBM_GetLastError()')());
    if (message.includes('bad_alloc'))
      throw new FeatureflowError({
        code: 'OUT_OF_MEMORY',
        cause: 'LightGBM ran out of memory.',
        remedy: 'Train on a sample.',
      });
    throw new FeatureflowError({
      code: 'TRAINING_FAILED',
      cause: `LightGBM refuses: ${message
        .replace(/ at \S+, line \d+ \./, '')
        .trim()
        .replace(/\.?$/, '.')}`,
      remedy: 'Check the parameters under lightgbm, and that the labels suit the objective.',
    });
  }
}
