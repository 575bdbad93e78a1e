// Rows per CPU second of Weir and Spark, as bars. The colours are legible on white and on near black.
import { type Results, short, whole } from '../results.js';
import { times } from './targets.js';

const COLOURS = { Weir: '#2f81f7', Spark: '#c9701c', text: '#737c87' };
const [WIDTH, TOP, LEFT, LONGEST_BAR, BAR, GROUP] = [720, 44, 140, 380, 20, 60];

const text = (x: number, y: number, content: string, attributes = '') =>
  `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${content}</text>`;

export function chart(results: Results): string {
  const groups = results.largest('parquet').map((one) => {
    const rate = (contestant: string) => results.median('rowsPerCpuSecond', { ...one, contestant });
    return { ...one, Weir: rate('Weir'), Spark: rate('Spark') };
  });
  const most = Math.max(...groups.flatMap(({ Weir, Spark }) => [Weir, Spark]));
  if (!Number.isFinite(most)) throw new Error('The chart needs figures of Weir and Spark from the section `parquet`.');
  const shapes = groups.flatMap((group, index) => {
    const top = TOP + index * GROUP;
    const bars = (['Weir', 'Spark'] as const).flatMap((name, row) => {
      const [y, width] = [top + row * (BAR + 2), Math.round((LONGEST_BAR * group[name]) / most)];
      const ratio = name === 'Weir' ? `, ${times(group.Weir / group.Spark)} × Spark` : '';
      return [
        `<rect x="${LEFT}" y="${y}" width="${width}" height="${BAR}" rx="2" fill="${COLOURS[name]}"/>`,
        text(LEFT + width + 8, y + 15, `${name} ${short(group[name])}${ratio}`, `fill="${COLOURS[name]}"`),
      ];
    });
    const size = text(0, top + 35, `${whole(group.records)} records`, 'font-size="12"');
    return [text(0, top + 17, group.workload, 'font-weight="600"'), size, ...bars];
  });
  const title = "Kafka to Parquet: rows per CPU second, without Spark's start-up";
  const height = TOP + groups.length * GROUP - 10;
  const frame = `width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img"`;
  const style = `font-family="Helvetica, Arial, sans-serif" font-size="14" fill="${COLOURS.text}"`;
  const body = [`<title>${title}</title>`, text(0, 20, title, 'font-size="16" font-weight="600"'), ...shapes];
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame} ${style}>\n${body.join('\n')}\n</svg>\n`;
}
