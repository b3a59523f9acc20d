import { count, formatDuration } from '../../../base/text/quantities.js';
import { listSome } from '../../../base/text/suggest.js';
import type { AuditResult } from '../../../plan/audit.js';
import { clockTime } from '../../../plan/day.js';
import type { Report } from './report.js';

export type Tone = 'good' | 'warn' | 'bad' | 'none';

export interface Answer {
  readonly tone: Tone;
  readonly headline: string;
  readonly detail: string;
}

export function formatTime(iso: string, timeZone: string): string {
  return `${clockTime(Date.parse(iso), timeZone).slice(0, 16)} ${timeZone}`;
}

const named = (audits: readonly AuditResult[], status: AuditResult['status']): string[] =>
  audits.filter((audit) => audit.status === status).map(({ name }) => name);

export function didItWork({ run, published, steps, audits, dependencies, timezone }: Report): Answer {
  if (!run) {
    return published
      ? { tone: 'good', headline: 'Yes, it published', detail: 'The record of that run has been removed.' }
      : { tone: 'none', headline: 'It has not run', detail: 'No run of this day is on record.' };
  }
  const took = run.ms === undefined ? '' : ` and took ${formatDuration(run.ms)}`;
  const detail = `It started at ${formatTime(run.startedAt, timezone)}${took}.`;
  switch (run.status) {
    case 'succeeded':
      return { tone: 'good', headline: published?.rows === null ? 'Yes, it finished' : 'Yes, it published', detail };
    case 'up-to-date':
      return { tone: 'good', headline: 'Yes, it was up to date', detail };
    case 'running':
      return { tone: 'none', headline: 'It is still running', detail };
    case 'lost':
      return { tone: 'bad', headline: 'No, it never ended', detail: `${detail} Its worker is gone.` };
    case 'failed': {
      if (run.error?.code === 'CANCELLED') return { tone: 'bad', headline: 'No, it was cancelled', detail };
      if (run.error?.code === 'AUDIT_FAILED') {
        const [first, ...others] = audits.filter(({ status }) => status === 'failed');
        const headline = `No, ${others.length > 0 ? count(others.length + 1, 'audit') : 'an audit'} failed`;
        return { tone: 'bad', headline, detail: first ? `${first.name}: ${first.message}` : detail };
      }
      const step = steps.find(({ status }) => status === 'failed');
      const unmet = dependencies.filter(({ value }) => value === undefined).map(({ key }) => key);
      const why = unmet.length > 0 ? `there was no data for ${listSome(unmet)}` : `${step?.name ?? 'it'} failed`;
      return { tone: 'bad', headline: `No, ${why}`, detail };
    }
  }
}

export function canItBeTrusted({ run, published, warnings, output, timezone }: Report): Answer {
  if (!published) {
    const tone = run?.status === 'running' || !run ? 'none' : 'bad';
    return { tone, headline: 'There is no table', detail: `Nothing is published for this day in ${output}.` };
  }
  const { audits, fellBack, staleness } = published;
  const since = formatTime(published.at, timezone);
  const [failed, warned, passed] = [named(audits, 'failed'), named(audits, 'warned'), named(audits, 'passed')];
  if (failed.length > 0)
    return {
      tone: 'bad',
      headline: 'No, it fails its audits',
      detail: `The table of ${since} fails ${listSome(failed)}.`,
    };

  const checked =
    audits.length === 0 ? 'It has no audits.' : `It passed ${passed.length} of ${count(audits.length, 'audit')}.`;
  const doubts = [
    ...fellBack.map(({ key, days }) => `${key} fell back ${count(days, 'day')}.`),
    ...(warned.length > 0 ? [`There is a warning from ${listSome(warned)}.`] : []),
  ];
  const answer = (tone: Tone, headline: string, ...lead: string[]): Answer => ({
    tone,
    headline,
    detail: [...lead, ...doubts, checked].join(' '),
  });
  if (published.rows === null) return { tone: 'none', headline: 'It publishes no table', detail: doubts.join(' ') };
  if (run && !published.isOfThisRun && run.status !== 'up-to-date')
    return answer('warn', 'It is from an earlier run', `The table of ${since} is untouched.`);
  if (staleness !== undefined)
    return { tone: 'warn', headline: 'It is out of date', detail: `A run would change it: ${staleness}. ${checked}` };
  if (fellBack.length > 0) return answer('warn', 'It was built on older data');
  if (warned.length + warnings.length > 0)
    return answer('warn', `It has ${count(warned.length + warnings.length, 'warning')}`);
  if (passed.length === 0) return answer('none', 'It was not audited', 'Its run gave no warnings.');
  return answer('good', 'Yes, it passed its audits', 'No dependency fell back.');
}
