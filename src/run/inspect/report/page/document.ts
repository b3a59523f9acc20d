import { createHash } from 'node:crypto';
import { idOf } from './elements.js';
import { type Content, html, Html } from './html.js';

interface Page {
  readonly title: string;
  /** What kind of page it is, what it is about, and its day. */
  readonly kind: string;
  readonly name: string;
  readonly date: string;
  /** The titles of the sections that it has. */
  readonly sections: readonly string[];
  readonly main: Content;
  readonly footer: Content;
  readonly style: string;
  readonly script: string;
}

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export function renderDocument({ title, kind, name, date, sections, main, footer, style, script }: Page): string {
  // Only this very script and style may run, and nothing may be fetched.
  const policy = `default-src 'none'; style-src ${hashOf(style)}; script-src ${hashOf(script)}; base-uri 'none'; form-action 'none'`;
  const weekday = new Date(date).toLocaleString('en-US', { weekday: 'long', timeZone: 'UTC' });
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${policy}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title}</title>
        ${new Html(`<style>${style}</style>`)}
      </head>
      <body>
        <header>
          <div>
            <p>featureflow ${kind}</p>
            <h1>${name} <span>${weekday} ${date}</span></h1>
          </div>
          <nav>${sections.map((it) => html`<a href="#${idOf(it)}">${it}</a>`)}</nav>
        </header>
        <main>${main}</main>
        <footer>${footer}</footer>
        ${new Html(`<script>${script}</script>`)}
      </body>
    </html>`.text;
}
