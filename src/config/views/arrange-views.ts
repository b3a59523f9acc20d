import { invalid } from '../../operators/params/fields.js';
import { sourceOf } from '../../operators/step-context.js';
import { findNamed, sameName } from '../../plan/data-type.js';
import { SOME_DAY } from '../../plan/day.js';
import { renderSql } from '../../plan/placeholders.js';
import type { Plan, View } from '../../plan/plan.js';
import { type CheckpointPolicy, INPUT, isStoredView, SEED, type Step, storedViewId } from '../../plan/step.js';
import { auditSql } from '../../quality/audits/audit-sql.js';
import type { Storage } from '../../storage/storage.js';
import { guessing } from '../../tables/sql/inline-views.js';
import { outlineQuery, type QueryOutline } from '../../tables/sql/outline-query.js';
import { someValueOf } from '../check-plan.js';
import { seedStep } from '../steps.js';

type Reader = Pick<QueryOutline, 'names' | 'semantics'>;
type OutlinedView = View & QueryOutline;

/**
 * Puts each view after those that it reads. In a flow, those that cannot be written into their readers become steps:
 * one that is costly and read twice, one that may give other rows each time, and one in another dialect than a reader.
 */
export async function arrangeViews(
  storage: Storage,
  plan: Plan,
  checkpoint: CheckpointPolicy,
  cwd: string,
): Promise<Plan> {
  if (!plan.views) return plan;
  const values = new Map(plan.dependencies.map((it) => [it.key, someValueOf(it)]));
  const written: OutlinedView[] = [];
  for (const view of plan.views) {
    const outline = await outlineQuery({ ...view, sql: renderSql(view.sql, view.dialect, { values }) });
    if (findNamed(plan.tables, view.name))
      throw invalid(`"${view.name}" is both a view and a table.`, 'Rename one.', view.sql.place);
    if (mentions(outline, INPUT) > 0 && plan.kind === 'flow' && !findNamed(plan.tables, INPUT))
      throw invalid(
        `the view "${view.name}" reads ${INPUT}, which differs from step to step.`,
        'Read it in the step.',
        view.sql.place,
      );
    written.push({ ...view, ...outline });
  }
  const views = inOrder(written);
  const ordered = { ...plan, views: views.map(({ name, sql, dialect }) => ({ name, sql, dialect })) };
  if (plan.kind !== 'flow') return ordered;

  const own = plan.steps.filter((step) => !isStoredView(step));
  const readers = { steps: [] as Reader[], audits: [] as Reader[], spark: [] as Reader[] };
  const onSpark = new Set<Step>();
  let [hasUdf, enableSubdir] = [false, false];
  for (const step of own) {
    if (!('params' in step) || step.kind === 'transform') continue;
    const source = await sourceOf(storage, plan, step, { date: SOME_DAY, values, cwd });
    hasUdf ||= source.kind === 'udf';
    if (source.kind === 'spark') {
      onSpark.add(step);
      readers.spark.push(await guessing({ ...source, dialect: 'spark' }));
    }
    if (source.kind !== 'sql') continue;
    const outline = await outlineQuery(source);
    readers.steps.push(outline);
    enableSubdir ||= source.enableSubdir === true && reach([outline], views).length > 0;
    if (step.id === SEED) refuseSeedCircle(outline, views);
  }
  for (const audit of plan.audits ?? [])
    if (audit.type === 'sql') readers.audits.push(await outlineQuery(auditSql(audit, plan, values)));

  const readsSeed = (view: OutlinedView): boolean =>
    [view, ...reach([view], views)].some((it) => mentions(it, SEED) > 0);
  const stored = new Map<OutlinedView, { isAudited: boolean }>();
  const { steps, audits, spark } = readers;
  for (const view of views.toReversed()) {
    const [inSteps, inAudits] = [steps, audits].map((all) => all.filter((it) => mentions(it, view.name) > 0)) as [
      Reader[],
      Reader[],
    ];
    const reads = inSteps.reduce((sum, it) => sum + mentions(it, view.name), 0);
    const isForeign = (all: Reader[]): boolean => all.some(({ semantics }) => semantics !== view.semantics);
    if (!view.isRepeatable && reach(spark, views).includes(view))
      throw invalid(
        `the view "${view.name}" may give other rows each time, so Spark cannot share it.`,
        'Leave out engine: spark.',
        view.sql.place,
      );
    // An audit has a session of its own, with no seed. It computes a view again where that gives the same rows.
    const isAudited = inAudits.length > 0 && (!view.isRepeatable || isForeign(inAudits) || readsSeed(view));
    const isShared = view.isRepeatable ? reads > 1 && !view.isRowWise : reads > 1 || hasUdf;
    if (isAudited || isShared || isForeign(inSteps)) stored.set(view, { isAudited });
    // Two readers are as many as matter.
    steps.push(...Array<Reader>(stored.has(view) ? 1 : Math.min(reads, 2)).fill(view));
    if (inAudits.length > 0 && !isAudited) audits.push(view);
  }

  const viewSteps = (isAfterSeed: boolean): Step[] =>
    views.flatMap((view, index) => {
      const { name, sql, dialect } = view;
      const { isAudited } = stored.get(view) ?? {};
      if (isAudited === undefined || readsSeed(view) !== isAfterSeed) return [];
      const step = seedStep({ sql, dialect, enableSubdir }, sql.place, { ...checkpoint, isRequired: isAudited });
      return { ...step, id: storedViewId(index + 1), name, inputs: isAfterSeed ? [{ name: SEED, step: SEED }] : [] };
    });
  const seed = own.filter(({ id }) => id === SEED);
  const all = [...viewSteps(false), ...seed, ...viewSteps(true), ...own.filter(({ id }) => id !== SEED)];
  // Spark cannot read what is stored here, so every view is written into its query.
  return { ...ordered, steps: all.map((step, at) => withViewInputs(step, onSpark.has(step) ? [] : all.slice(0, at))) };
}

const mentions = ({ names }: Reader, name: string): number => names.filter((it) => sameName(it, name)).length;

/** The views that some readers read, themselves or through other views. */
function reach(readers: readonly Reader[], views: readonly OutlinedView[]): OutlinedView[] {
  const found = new Set(readers.flatMap(({ names }) => names.flatMap((name) => findNamed(views, name) ?? [])));
  for (const { names } of found)
    for (const view of names.flatMap((name) => findNamed(views, name) ?? [])) found.add(view);
  return [...found];
}

function inOrder(views: readonly OutlinedView[]): OutlinedView[] {
  const ordered = new Set<OutlinedView>();
  const visit = (view: OutlinedView, path: readonly OutlinedView[]): void => {
    if (ordered.has(view)) return;
    if (path.includes(view)) {
      const circle = [...path.slice(path.indexOf(view)), view].map(({ name }) => name).join(' -> ');
      const remedy = 'A view cannot read itself. To read a table of the same name, put its database before it.';
      throw invalid(`the views form a circle: ${circle}.`, remedy, view.sql.place);
    }
    for (const read of view.names.flatMap((name) => findNamed(views, name) ?? [])) visit(read, [...path, view]);
    ordered.add(view);
  };
  for (const view of views) visit(view, []);
  return [...ordered];
}

function refuseSeedCircle(seed: Reader, views: readonly OutlinedView[]): void {
  const view = reach([seed], views).find((it) => mentions(it, SEED) > 0);
  if (view)
    throw invalid(
      `the seed and the view "${view.name}" form a circle.`,
      'Have only one read the other.',
      view.sql.place,
    );
}

function withViewInputs(step: Step, earlier: readonly Step[]): Step {
  if (step.kind === 'transform') return step;
  const views = earlier.filter(isStoredView).map(({ name, id }) => ({ name, step: id }));
  return { ...step, inputs: [...step.inputs.filter((it) => !isStoredView({ id: it.step })), ...views] };
}
