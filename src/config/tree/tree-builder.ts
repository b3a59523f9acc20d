import type { ConfigField, ConfigObject, ConfigScalar } from '../../base/config/value.js';
import { collect, FeatureflowError, formatPlace, type Place, type Problem, within } from '../../base/errors.js';
import { suggest } from '../../base/text/suggest.js';
import { decode } from '../../operators/params/decode.js';
import { invalid } from '../../operators/params/fields.js';
import { findNamed, findRepeatedName } from '../../plan/data-type.js';
import { type Ends, layOut } from '../../plan/index-order.js';
import { MOST_STEPS } from '../../plan/plan.js';
import { labelOf, type Step, stepById } from '../../plan/step.js';
import { childOf, nameOf, resolveLocation } from '../../storage/location.js';
import type { FrontEndSource } from '../front-end.js';
import { checkpointPolicy } from '../settings.js';
import { type Surroundings, workOf } from './assembly-step.js';
import { type AssemblyEntry, moduleKeys, partsKeys } from './keys.js';
import { parametersByName } from './parameters.js';
import { readPart } from './read-part.js';

const MOST_PARTS = 1000;

/** A system, application or module. */
interface Level {
  /** Only its own keys. */
  readonly config: ConfigObject;
  readonly isModule: boolean;
  readonly folder: string;
  /** The folders of the levels that it is in, and its own, canonical. */
  readonly lineage: readonly string[];
  readonly plugins: readonly string[];
}

/** Flattens a tree into one graph of steps. */
export class TreeBuilder {
  readonly steps: Step[] = [];
  readonly warnings: string[] = [];
  readonly sourceFiles: string[] = [];
  private parts = 0;

  constructor(
    private readonly source: FrontEndSource,
    private readonly shared: readonly ConfigField[],
    private readonly problems: Problem[],
  ) {}

  async add(level: Level, before: Ends): Promise<Ends> {
    return (
      (await collect(this.problems, () =>
        level.isModule ? this.addModule(level, before) : this.addParts(level, before),
      )) ?? before
    );
  }

  private async addParts(level: Level, before: Ends): Promise<Ends> {
    const { storage, context } = this.source;
    const { value } = await decode(partsKeys, level.config, '', context);
    const openPart = async (dir: ConfigScalar): Promise<Level> => {
      if (++this.parts > MOST_PARTS) throw tooMany(`${MOST_PARTS} parts`);
      const folder = await this.folderAt(dir, level.folder);
      const canonical = await storage.canonical(folder);
      if (level.lineage.includes(canonical)) {
        const cycle = [...level.lineage.slice(level.lineage.indexOf(canonical)), canonical].map(nameOf).join(' -> ');
        throw invalid(`the parts form a cycle: ${cycle}.`, 'A part cannot contain itself. Correct its dir.');
      }
      const { files, warnings, ...part } = await readPart(folder, this.source);
      this.sourceFiles.push(...files);
      this.warnings.push(...warnings);
      return { ...part, folder, lineage: [...level.lineage, canonical], plugins: [...level.plugins, ...value.plugins] };
    };
    return layOut(value.parts, before, async ({ enable, dir }, ends) => {
      if (!enable || this.parts > MOST_PARTS) return ends;
      const part = await collect(this.problems, () => within(dir, () => openPart(dir)));
      return part ? this.add(part, ends) : ends;
    });
  }

  private async addModule({ config, folder, plugins }: Level, before: Ends): Promise<Ends> {
    const { value, places } = await decode(moduleKeys, config, '', this.source.context);
    const given = value['assemblies-dir'];
    const codeFolder = given ? await this.folderAt(given, folder) : childOf(folder, 'assemblies');
    const around = {
      source: this.source,
      folder,
      codeFolder,
      plugins: [...new Set([...plugins, ...value.plugins])],
      shared: this.shared,
    };
    const parameters = parametersByName(value.parameters);
    const entries = value.assemblies.map((entry, index) => ({
      ...entry,
      place: places[`assemblies.${index}.name`] ?? config.place,
    }));

    const names = entries.filter(({ enable }) => enable).map(({ name }) => name);
    const [repeated] = findRepeatedName(names) ?? [];
    if (repeated !== undefined) {
      const place = entries.findLast(({ name }) => name.toLowerCase() === repeated.toLowerCase())?.place;
      throw invalid(
        `the module has two assemblies called "${repeated}".`,
        'Rename one: parameters and inputs go by name.',
        place,
      );
    }
    return layOut(entries, before, async (entry, ends) => {
      if (!entry.enable) return ends;
      const own = parameters.get(entry.name) ?? { kind: 'object', fields: [], place: entry.place };
      return [await this.addAssembly(entry, own, around, ends)];
    });
  }

  private async addAssembly(
    entry: AssemblyEntry & { place: Place },
    own: ConfigObject,
    around: Surroundings,
    needs: Ends,
  ): Promise<string> {
    const { name, desc, place } = entry;
    if (this.steps.length === MOST_STEPS) throw tooMany(`${MOST_STEPS} assemblies`).within({ place });
    const id = `step${this.steps.length + 1}`;
    const work = await collect(this.problems, () =>
      within({ place, step: labelOf({ id, name }) }, () => {
        this.checkInputs(entry, needs);
        return workOf(entry, own, around);
      }),
    );
    const checkpoint = { ...checkpointPolicy(this.source.settings), enable: true };
    const inputs = needs.map((step) => ({ name: stepById(this.steps, step).name, step }));
    const base = { id, name, desc, place, inputs, binding: { kind: 'late', after: needs }, checkpoint } as const;
    // One that is wrong still holds its place, so that those after it are checked.
    this.steps.push({ ...base, ...(work ?? { kind: 'load', source: { kind: 'rows', names: [], rows: [] } }) });
    return id;
  }

  private checkInputs({ input }: AssemblyEntry, needs: Ends): void {
    const predecessors = this.steps.filter(({ id }) => needs.includes(id));
    const names = predecessors.map(({ name }) => name);
    const [repeated] = findRepeatedName(names) ?? [];
    if (repeated !== undefined)
      throw invalid(`two of the steps that feed it are called "${repeated}".`, 'Rename one: inputs go by name.');
    if (input && !findNamed(predecessors, input.text))
      throw invalid(
        `"${input.text}" is not a step that it directly follows.`,
        suggest(input.text, names, 'It follows'),
        input.place,
      );
  }

  /** An absolute folder that is not there was written for another machine, and is looked for by its name. */
  private async folderAt({ text, place }: ConfigScalar, inside: string): Promise<string> {
    const { storage, context } = this.source;
    const written = resolveLocation(text, inside, { place });
    const moved = childOf(inside, nameOf(written));
    if (!text.startsWith('/') || (await storage.stat(written)) || !(await storage.stat(moved))) return written;
    this.warnings.push(`${formatPlace(place, context.cwd)}: ${written} does not exist, so ${moved} is used.`);
    return moved;
  }
}

const tooMany = (what: string): FeatureflowError =>
  new FeatureflowError({
    code: 'LIMIT_EXCEEDED',
    cause: `a tree has at most ${what}.`,
    remedy: 'Split it into several.',
  });
