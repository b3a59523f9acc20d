import { count } from '../../../base/text/quantities.js';
import { listSome } from '../../../base/text/suggest.js';
import { describeDays } from '../../../plan/day.js';
import type { Answer, Tone } from '../../inspect/report/answers.js';
import { badge, icon, section, sentence } from '../../inspect/report/page/elements.js';
import { type Content, html, type Html } from '../../inspect/report/page/html.js';
import { answer } from '../../inspect/report/page/summary.js';
import type { ProjectReport } from '../gather-project.js';
import type { Trouble } from '../troubles.js';
import { flowLink, type Pages, withCommas } from './links.js';

const MOST_NAMED = 3;

const named = (names: readonly string[]): string => listSome(names, MOST_NAMED);

export function whatFailed({ troubles, days, flows }: ProjectReport): Answer {
  const failed = troubles.filter(({ kind }) => kind === 'failed');
  const names = [...new Set(failed.map(({ flow }) => flow))];
  if (names.length === 0) {
    const hasRun = flows.some((it) => it.days.some(({ state }) => state !== 'missing'));
    return { tone: hasRun ? 'good' : 'none', headline: 'Nothing failed', detail: `Since ${days[0] ?? ''}.` };
  }
  const held = new Set(failed.flatMap(({ effects }) => effects.map(({ flow }) => flow))).size;
  const detail = `${named(names)}${held > 0 ? `, holding up ${count(held, 'other flow')}` : ''}.`;
  return { tone: 'bad', headline: `${count(names.length, 'flow')} failed`, detail };
}

export function whatIsStale({ troubles, flows, days }: ProjectReport): Answer {
  const stale = flows.map((it) => it.days.filter(({ state }) => state === 'stale').length).filter(Boolean);
  if (stale.length === 0) return { tone: 'good', headline: 'Nothing is stale', detail: `Since ${days[0] ?? ''}.` };
  const origins = [...new Set(troubles.flatMap(({ kind, flow }) => (kind === 'stale' ? flow : [])))];
  const total = stale.reduce((sum, it) => sum + it);
  return {
    tone: 'warn',
    headline: `${count(total, 'day')} ${total === 1 ? 'is' : 'are'} stale`,
    detail: `In ${count(stale.length, 'flow')}. It starts in ${named(origins)}.`,
  };
}

export function isLastDayBuilt({ flows }: ProjectReport): Answer {
  const namesWith = (...states: string[]): string[] =>
    flows.flatMap(({ member, days }) => (states.includes(days.at(-1)?.state ?? '') ? member.name : []));
  const [running, lacking] = [namesWith('running'), namesWith('missing', 'failed')];
  const detail = [
    ...(running.length > 0 ? [`Running: ${named(running)}.`] : []),
    ...(lacking.length > 0 ? [`Not built: ${named(lacking)}.`] : []),
  ].join(' ');
  const built = flows.length - running.length - lacking.length;
  const tone = lacking.length > 0 ? 'warn' : running.length > 0 ? 'none' : 'good';
  return { tone, headline: `${built} of ${flows.length} built`, detail: detail || 'Every flow has its output.' };
}

export function overview(report: ProjectReport): Html {
  return html`<section id="summary">
    <div class="answers three">
      ${answer('What failed?', whatFailed(report))} ${answer('What is stale?', whatIsStale(report))}
      ${answer(`Is ${report.days.at(-1) ?? ''} ready?`, isLastDayBuilt(report))}
    </div>
  </section>`;
}

const KINDS: Record<Trouble['kind'], readonly [Tone, string, effect: string]> = {
  failed: ['bad', 'failed', 'Holds up'],
  stale: ['warn', 'stale', 'Also stale'],
  older: ['none', 'older data', ''],
};

/** Of each kind, so that many failures do not hide what is stale. */
const MOST_SHOWN = 4;
const MOST_EFFECTS = 8;

export function troublesSection({ troubles }: ProjectReport, pages: Pages): Content {
  if (troubles.length === 0) return undefined;
  const shown = Object.keys(KINDS).flatMap((kind) => troubles.filter((it) => it.kind === kind).slice(0, MOST_SHOWN));
  const rest = troubles.filter((it) => !shown.includes(it));
  const list = (some: readonly Trouble[]): Html =>
    html`<ul class="rows troubles">
      ${some.map((it) => troubleRow(it, pages))}
    </ul>`;
  const hasStale = troubles.some(({ kind }) => kind === 'stale');
  return section(
    'Needs attention',
    html`By cause.${hasStale && html` <code>featureflow backfill . --stale</code> rebuilds what is stale.`}`,
    html`<div class="card">
      ${list(shown)}
      ${
        rest.length > 0 &&
        html`<details class="more">
          <summary>${count(rest.length, 'more cause')}</summary>
          ${list(rest)}
        </details>`
      }
    </div>`,
  );
}

function troubleRow({ kind, flow, days, reason, effects }: Trouble, pages: Pages): Html {
  const [tone, label, lead] = KINDS[kind];
  const links = effects.map(
    (it) =>
      html`<span title="${describeDays(it.days)}"
        >${flowLink(pages, it.flow)}${it.days.length > 1 && ` (${count(it.days.length, 'day')})`}</span
      >`,
  );
  const others = links.slice(MOST_EFFECTS);
  return html`<li>
    ${icon(tone)}
    <div><b>${flowLink(pages, flow)}</b><small>${describeDays(days)}</small></div>
    <div class="why">
      <div>${sentence(reason)}</div>
      ${
        links.length > 0 &&
        html`<div class="effects">
          ${lead}: ${withCommas(links.slice(0, MOST_EFFECTS))}
          ${
            others.length > 0 &&
            html`<details>
              <summary>and ${others.length} more</summary>
              ${withCommas(others)}
            </details>`
          }
        </div>`
      }
    </div>
    ${badge(tone, label)}
  </li>`;
}
