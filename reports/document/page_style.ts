/** The paper and ink are GitHub's, so that a figure's file sits well there too. */
export const THEME = {
  light: { paper: "#ffffff", ink: "#1f2328" },
  dark: { paper: "#0d1117", ink: "#e6edf3" },
};

export const FONT =
  "-apple-system, BlinkMacSystemFont, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif";

export const PAGE_STYLE = `
:root {
  color-scheme: light dark;
  --paper: ${THEME.light.paper}; --ink: ${THEME.light.ink}; --faint: #59636e; --rule: #d8dee4; --tint: #f6f8fa;
  --link: #0a5fc9; --good: #17753a; --bad: #c9222e; --warn: #b07d00;
}
@media (prefers-color-scheme: dark) {
  :root {
    --paper: ${THEME.dark.paper}; --ink: ${THEME.dark.ink}; --faint: #9aa4af; --rule: #30363d; --tint: #161b22;
    --link: #6cb2ff; --good: #56d364; --bad: #ff7b72; --warn: #d9a521;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--paper); color: var(--ink); font: 16px/1.55 ${FONT}; }
main { max-width: 60rem; margin: auto; padding: 3rem 1.5rem 5rem; overflow-wrap: break-word; }
header p, figcaption, th, .note { color: var(--faint); }
header p { margin: .6rem 0 1.6rem; font-size: .9rem; }
h1 { margin: 0; font-size: 2rem; line-height: 1.2; letter-spacing: -.02em; }
h2 { margin: 3.5rem 0 .8rem; padding-top: 1.2rem; border-top: 2px solid var(--ink); font-size: 1.5rem; line-height: 1.25; }
h3 { margin: 2.4rem 0 .5rem; font-size: 1.15rem; }
ul { padding-left: 1.2rem; }
li { margin: .45rem 0; }
a { color: var(--link); }
code { padding: .1em .3em; border-radius: 4px; background: var(--tint); font: .88em ui-monospace, Menlo, Consolas, monospace; }
pre { overflow-x: auto; font: .8rem/1.45 ui-monospace, Menlo, Consolas, monospace; }
.note { font-size: .88rem; }
.whole { white-space: nowrap; }
.good { color: var(--good); }
.bad { color: var(--bad); }
.warning { padding: .6rem .9rem; border-left: 4px solid var(--warn); background: var(--tint); }
details { margin: .6rem 0; padding: 0 .8rem; border: 1px solid var(--rule); border-radius: 6px; }
summary { padding: .5rem 0; cursor: pointer; font-size: .92rem; font-weight: 600; }
details p { font-size: .92rem; }
figure { margin: 1.8rem 0; break-inside: avoid; }
figure > div { display: grid; grid-template-columns: 1fr 1fr; gap: 1.2rem 1.5rem; align-items: end; }
figure > div > svg { width: 100%; max-width: 30rem; height: auto; }
figcaption { margin-top: .5rem; font-size: .88rem; }
figure > div:has(> :only-child) { grid-template-columns: 1fr; }
.table { margin: 1.2rem 0; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: .88rem; line-height: 1.35; font-variant-numeric: tabular-nums; }
th, td { padding: .45rem .6rem; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top; }
th { font-size: .8rem; font-weight: 600; vertical-align: bottom; }
tr > :first-child { padding-left: 0; }
tr > :last-child { padding-right: 0; }
details tbody tr:last-child td { border-bottom: 0; }
.numeric { text-align: right; }
@media (min-width: 721px) {
  figure:has(> div > :only-child) { display: grid; grid-template-columns: 1fr 1fr; gap: 1.5rem; align-items: center; }
}
@media (max-width: 720px) {
  main { padding: 1.5rem .75rem 3rem; font-size: .95rem; }
  h1 { font-size: 1.5rem; }
  h2 { font-size: 1.3rem; }
  details { padding: 0; border-width: 1px 0 0; border-radius: 0; }
  figure > div { grid-template-columns: 1fr; justify-items: center; }
  :is(th, td):not(.numeric) { overflow-wrap: anywhere; }
  .cards thead, .cards td:empty { display: none; }
  .cards table, .cards tbody { display: block; }
  .cards tr { display: grid; grid-template-columns: 1fr 1fr; gap: .4rem .8rem; margin: .5rem 0; padding: .7rem; border-radius: 6px; background: var(--tint); }
  .cards td { padding: 0; border: 0; text-align: left; }
  .cards td:first-child { grid-column: 1 / -1; font-size: .95rem; font-weight: 600; }
  .cards td:nth-child(2):nth-last-child(odd) { grid-column: 1 / -1; }
  .cards td + td::before { content: attr(data-title); display: block; color: var(--faint); font-size: .75rem; }
}
`;
