export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --line: #e2e5ea; --text: #171c24; --quiet: #5d6877;
  --good: #14703f; --good-fill: #e6f5ec; --warning: #855400; --warning-fill: #fdf3dc;
  --bad: #b4231f; --bad-fill: #fdeae9; --waiting: #4b5565; --waiting-fill: #eaedf1;
  --0: #2f6fe4; --1: #0d9c93; --2: #9552dd; --3: #d9730d; --4: #cf3f8d; --5: #6c7f1c;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1217; --card: #171b22; --line: #2a303a; --text: #e7eaef; --quiet: #97a1b0;
    --good: #62d394; --good-fill: #12291d; --warning: #f1bd58; --warning-fill: #2d2410;
    --bad: #ff8d86; --bad-fill: #371a1b; --waiting: #b4bdca; --waiting-fill: #222832;
    --0: #6ba0ff; --1: #35c9be; --2: #bd8cf7; --3: #f5a04f; --4: #f27ab9; --5: #aec455;
  }
}
.good { --ink: var(--good); --fill: var(--good-fill); }
.warning { --ink: var(--warning); --fill: var(--warning-fill); }
.bad { --ink: var(--bad); --fill: var(--bad-fill); }
.waiting { --ink: var(--waiting); --fill: var(--waiting-fill); }
${[0, 1, 2, 3, 4, 5].map((index) => `.colour-${index} { color: var(--${index}); }`).join('\n')}

* { box-sizing: border-box; margin: 0; padding: 0; min-width: 0; }
[hidden] { display: none !important; }
body {
  max-width: 1160px; margin: 0 auto; padding: 20px 24px; background: var(--page); color: var(--text);
  font: 14px/1.45 Inter, system-ui, sans-serif; overflow-wrap: anywhere;
}
ul { list-style: none; }
a { color: var(--quiet); }
dd, td, #facts, svg { font-variant-numeric: tabular-nums; }
header, .toolbar { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: center; gap: 4px 16px; }
header { margin-bottom: 16px; }
header p { color: var(--quiet); font-size: 13px; }
h1 { font-size: 19px; font-weight: 600; letter-spacing: -.01em; }
h1 span { color: var(--quiet); font-weight: 400; }
h1 span::after { content: '/'; margin: 0 4px 0 9px; opacity: .5; }
main, .stack { display: grid; gap: 14px; }
footer { display: flex; gap: 16px; margin-top: 14px; font-size: 12px; }

.banner {
  display: flex; align-items: flex-start; gap: 14px; padding: 16px 20px; border-radius: 10px; background: var(--fill);
  border: 1px solid color-mix(in srgb, var(--ink) 25%, transparent);
}
.banner img { width: 28px; flex: none; }
.banner h2 { color: var(--ink); font-size: 20px; line-height: 28px; font-weight: 600; letter-spacing: -.01em; }
.banner p { margin-top: 2px; }
.silence { margin-bottom: 14px; }
.silence:not([hidden]) + main { opacity: .75; filter: grayscale(1); }
.silence:not([hidden]) + main #verdict { display: none; }

.legend { display: flex; flex: 1; flex-wrap: wrap; gap: 2px 16px; color: var(--quiet); font-size: 13px; }
.swatch { display: inline-block; width: 9px; height: 9px; margin-right: 7px; border-radius: 50%; background: currentColor; }
.swatch.outage { border-radius: 2px; background: var(--bad); opacity: .3; }
.swatch.absent { background: none; border: 1px solid var(--quiet); }
nav { display: flex; padding: 2px; border-radius: 8px; background: var(--waiting-fill); }
nav a { padding: 3px 11px; border-radius: 6px; font-size: 13px; text-decoration: none; }
nav a[aria-current=true] { background: var(--card); color: var(--text); box-shadow: 0 0 0 1px var(--line); }

.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 14px; }
.card { padding: 16px 20px; border: 1px solid var(--line); border-radius: 10px; background: var(--card); }
.card h2 { font-size: 14px; font-weight: 600; }
.figure, .none, small, dt, th, .name p { color: var(--quiet); }
.figure b { margin-right: 2px; color: var(--text); font-size: 26px; font-weight: 600; letter-spacing: -.02em; }
.none { margin-top: 8px; }
small, dt, th, .name p { font-size: 12px; font-weight: 400; }

.plot { height: 166px; padding: 14px 0 24px 42px; }
.plot > svg { display: block; width: 100%; height: 100%; }
svg { overflow: visible; }
text { fill: var(--quiet); font-size: 11px; }
.level { text-anchor: end; }
.time { text-anchor: middle; }
.grid { stroke: var(--line); shape-rendering: crispEdges; }
rect.outage { fill: var(--bad); opacity: .11; }
path { fill: none; stroke: currentColor; stroke-width: 1.6; stroke-linejoin: round; vector-effect: non-scaling-stroke; }

.sink { display: grid; grid-template-columns: 1fr 96px 58%; align-items: center; gap: 8px 16px; }
.sink, .events li { padding: 10px 0; }
.sink + .sink, .events li + li, td { border-top: 1px solid var(--line); }
.sink:last-child, .events li:last-child { padding-bottom: 0; }
h3 { font-size: 14px; font-weight: 500; }
.name p { margin-left: 16px; }
.pill { justify-self: start; padding: 2px 10px; border-radius: 12px; background: var(--fill); color: var(--ink); font-size: 12px; font-weight: 500; }
dl { display: grid; grid-template-columns: repeat(6, 1fr); gap: 8px; text-align: right; }
dl div:first-child { text-align: left; }
.error { grid-column: 1 / -1; margin-left: 16px; color: var(--quiet); font-size: 13px; }
.error b { margin-right: 4px; font-weight: 500; }
.error.bad { padding: 7px 10px; border-radius: 6px; background: var(--fill); color: var(--ink); }

table { width: 100%; margin-top: 4px; border-collapse: collapse; font-size: 13px; }
th, td { padding: 6px 0 6px 8px; text-align: right; }
th:first-child, td:first-child { padding-left: 0; text-align: left; }
tr:last-child td { padding-bottom: 0; }
td .swatch { margin: 0 0 0 4px; }
.events p { font-size: 13px; }
code { margin-right: 3px; padding: 1px 5px; border-radius: 4px; background: var(--waiting-fill); font: 12px ui-monospace, monospace; }

@media (max-width: 960px) {
  .sink { grid-template-columns: 1fr auto; align-items: start; }
  dl { grid-column: 1 / -1; margin-left: 16px; text-align: left; }
}
@media (max-width: 720px) {
  body { padding: 14px 12px; }
  .pair { grid-template-columns: 1fr; }
  .card, .banner { padding: 14px; }
  .banner h2 { font-size: 17px; }
  dl { grid-template-columns: repeat(3, 1fr); }
  .extra { display: none; }
}
`;
