import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { csvFormats } from '../../../src/formats/csv/index.js';
import { parseSchema } from '../../../src/index.js';
import { decodeSets, inputFile, read, setsOf, setsOfLines } from './read.js';

const SCHEMA = 'order_id INT, name STRING, amount DECIMAL(12,2), paid BOOLEAN, placed DATE';
const HEADER = 'order_id,name,amount,paid,placed\n';
const BODY = '1,Müller,1234.5,true,2025-04-03\n2,"Smith, ""Jo""",-0.25,false,2025-01-31\n3,,7,true,\n';
const CLEAN = HEADER + BODY;
const ROWS = [
  [1, 'Müller', 1234.5, true, '2025-04-03'],
  [2, 'Smith, "Jo"', -0.25, false, '2025-01-31'],
  [3, null, 7, true, null],
];
const partedBy = (delimiter: string) => CLEAN.replace(/,(?! )/g, delimiter);
const GERMAN =
  'Order ID;Name;Amount;Paid;Placed\r\n1;Müller;1.234,50;WAHR;03.04.2025\r\n2;"Smith, ""Jo""";-0,25;FALSCH;31.01.2025\r\n3;;7;WAHR;\r\n';

test.each<[string, string | Buffer, object?]>([
  ['nothing amiss', CLEAN],
  ['a byte-order mark', `\uFEFF${CLEAN}`],
  ['UTF-16 and tabs', Buffer.from(`\uFEFF${partedBy('\t')}`, 'utf16le')],
  ['the ways of a German spreadsheet', iconv.encode(GERMAN, 'windows-1252')],
  ['semicolons', partedBy(';')],
  ['pipes', partedBy('|')],
  ['the type tsv', partedBy('\t'), { type: 'tsv' }],
  ['a delimiter that is set', partedBy('~'), { delimiter: '~' }],
  ['a sep= line', `sep=^\r\n${partedBy('^')}`],
  ['a space after each comma', partedBy(', ')],
  ['a space after each comma, but for those before quotes', partedBy(', ').replace(', "S', ',"S')],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['CR', CLEAN.replaceAll('\n', '\r')],
  ['no last line end', CLEAN.trimEnd()],
  ['blank rows', `\n${HEADER}\n  \n${BODY},,,,\n"","",""\n\n\x1a`],
  ['empty trailing columns', CLEAN.replaceAll('\n', ',,\n')],
  ['a title', `Orders, April\n\n${CLEAN}`],
  ['a title as wide as the table', `Orders,,,,\nExported,2025-04-30,,,\n,,,,\n${CLEAN}`],
  ['a title with a stray quote', `"Orders\n${CLEAN}`],
  ['comments on top', `# Exported: 2025-04-30\n# By: a; b\n${partedBy(';')}`],
  ['group names above the names', `Who,,What,,\n${CLEAN}`],
  ['lines that are skipped', `a,b,c,d,e\n1,2,3,4,5\n${CLEAN}`, { skipLines: '2' }],
  ['names in another case and spacing', ` ORDER ID ,Name, amount,PAID ,placed\n${BODY}`],
  [
    'names in another order',
    'paid,placed,x,name,orderId,amount\nyes,2025-04-03,,Müller,1,1234.5\nN,2025-01-31,a,"Smith, ""Jo""",2,-.25\n1,,b,,3,7\n',
  ],
  ['an index column', CLEAN.replace(/^(?=.)/gm, (_, at) => (at === 0 ? ',' : `${at},`))],
  ['no header', BODY],
  ['no header, semicolons and decimal commas', GERMAN.slice(GERMAN.indexOf('\n') + 1)],
  ['no header and empty trailing columns', BODY.replaceAll('\n', ',,\n')],
  [
    'a header in other words',
    `Nr,Kunde,Betrag,Bezahlt,Datum\n${BODY}`,
    { columns: 'order_id,name,amount,paid,placed' },
  ],
  ['its header again, as joined files have', CLEAN.replace('\n3', `\n\uFEFF${HEADER}3`)],
  ['the backslashes that Spark writes', CLEAN.replace('""Jo""', '\\"Jo\\"')],
  ['thousands separators', CLEAN.replace('1234.5', '"1,234.50"').replace('-0.25', '(0.25)')],
  ['American dates', CLEAN.replace('2025-04-03', '4/3/2025').replace('2025-01-31', '1/31/2025')],
  ['words for null', CLEAN.replace('true,\n', 'true,N/A\n')],
])('a file with %s gives the same rows', async (_, content, options) => {
  expect(await read(SCHEMA, content, options)).toMatchObject({ rows: ROWS, bad: [] });
  const byteByByte = inputFile(content, () => 1);
  expect(await read(SCHEMA, byteByByte, options)).toMatchObject({ rows: ROWS, bad: [] });
});

const AB = 'colA STRING, colB INT';

test.each<[string, string, string, object?]>([
  [AB, 'a,1\nb,2\n', '[["a",1],["b",2]]'],
  [AB, 'a,1', '[["a",1]]'],
  [AB, 'a,\nb,2\n', '[["a",null],["b",2]]'],
  [AB, 'a,\n', '[["a",null]]'],
  [AB, 'a,NA\nb,2\n', '[["a",null],["b",2]]'],
  [AB, 'colA,1\nb,2\n', '[["colA",1],["b",2]]'],
  [AB, '#1,1\n#2,2\n', '[["#1",1],["#2",2]]'],
  [AB, '# made by hand\na,1\n', '[["a",1]]'],
  [AB, 'a;b,1\nc;d,2\n', '[["a;b",1],["c;d",2]]'],
  [AB, 'Smith, Jo;1\nLee, Al;2\n', '[["Smith, Jo",1],["Lee, Al",2]]'],
  [AB, 'colA,colB\n', '[]'],
  [AB, '', '[]'],
  [AB, '\n\n', '[]'],
  [AB, 'colB\n1\n', '[[null,1]]'],
  [AB, 'colA,colB\n"",""\n"",1\n,2\n x ,3\nNULL,NULL\n', '[["",1],[null,2],[" x ",3],["NULL",null]]'],
  [AB, 'colA,colB\n-,-\n"-",1\n"",2\n', '[[null,null],["-",1],[null,2]]', { nullValues: ['-', ''] }],
  [AB, 'colA,colB\n x , 1\n', '[["x",1]]', { trim: true }],
  [AB, 'colA,colB\n"a\r\n\r\nb",1\n5" disk,2\n', '[["a\\r\\n\\r\\nb",1],["5\\" disk",2]]'],
  [AB, 'colA,colB\n"C:\\",1\n', '[["C:\\\\",1]]'],
  [AB, 'colA,colB\n"a" b,1\n', '[["\\"a\\" b",1]]', { quote: 'none' }],
  [AB, 'colA,colB\na\n', '[["a",null]]', { allowShortRows: true }],
  [AB, '1,x,a\n2,y,b\n', '[["a",1],["b",2]]', { columns: ['colB', 'other', 'colA'] }],
  [`${AB}, added DATE, _file STRING`, 'a,1\nb,2\n', '[["a",1,null,"a.csv"],["b",2,null,"a.csv"]]'],
  ['a STRING, b STRING', 'Ann,Oslo\nBo,Oslo\n', '[["Ann","Oslo"],["Bo","Oslo"]]'],
  ['a STRING, b STRING', 'Ann,Oslo\nBo,Rome\n', '[["Ann","Oslo"],["Bo","Rome"]]', { header: false }],
  ['name STRING', 'name\nname\n""\na;b\nc\n', '[["name"],[""],["a;b"],["c"]]'],
  ['`2024` INT, region STRING', 'region,2023,2024\nN,1,2\n', '[[2,"N"]]'],
  ['region STRING, total INT', 'region,2024\nN,1\n', '[["N",null]]'],
  ['a INT, a_2 INT', 'a,a\n1,2\n', '[[1,2]]'],
  [
    'a ARRAY<INT>, s STRUCT<x: DATE>, v VARIANT',
    'a,s,v\n"[1, 2]","{""x"":""2025-01-31""}",null\n',
    '[[[1,2],{"x":"2025-01-31"},null]]',
  ],
  ['t TIMESTAMP, n INT', 't,n\n2025-01-31 10:00:00,123\n', '[["2025-01-31T10:00:00.000000Z",123]]'],
  ['a DOUBLE, b INT', 'a,b\n1.234,"1,234"\n', '[[1.234,1234]]'],
  ['a DOUBLE, b INT', 'a;b\n1,5;1.234\n', '[[1.5,1234]]'],
  ['a DOUBLE, b DOUBLE', 'a;b\n1,5;1.5\n1,234;1,234\n', '[[1.5,1.5],[1.234,1234]]'],
  ['a DOUBLE, b INT', 'a;b\n1.234;1\n', '[[1234,1]]', { decimalMark: ',' }],
  ['a DATE, b DATE', 'a,b\n03/04/2025,13/04/2025\n', '[["2025-04-03","2025-04-13"]]'],
  ['a DATE', 'a\n03/03/2025\n', '[["2025-03-03"]]'],
  ['a DATE', 'a\n3/4/25\n', '[["2025-03-04"]]', { dateFormat: 'M/d/yy' }],
])('%s reads %j', async (schema, content, rows, options) => {
  expect(await read(schema, content, options)).toMatchObject({ rows: JSON.parse(rows), bad: [] });
});

test.each<[string, string, unknown]>([
  ['DOUBLE', "1'234.5", 1234.5],
  ['DOUBLE', '1\u202f234,5', 1234.5],
  ['DOUBLE', '12,34,567.8', 1234567.8],
  ['DOUBLE', '1,5E-3', 0.0015],
  ['DOUBLE', '\u22121.5', -1.5],
  ['DOUBLE', '1.5-', -1.5],
  ['DOUBLE', '0,123', 0.123],
  ['DOUBLE', '-inf', '-Infinity'],
  ['BIGINT', '1.234.567', 1234567],
  ['BOOLEAN', ' Yes ', true],
  ['BOOLEAN', '0.0', false],
  ['BINARY', 'AQI=', 'AQI='],
  ['DATE', '20250131', '2025-01-31'],
  ['DATE', '31-JAN-2025', '2025-01-31'],
  ['TIMESTAMP', '1/31/2025 12:05 AM', '2025-01-31T00:05:00.000000Z'],
  ...['1,23,4', '12 34', '1.2.3', '(1', '--1', '(-1)', '$5', '1,234,56'].map((text): [string, string, unknown] => [
    'DOUBLE',
    text,
    undefined,
  ]),
  ['BOOLEAN', 'maybe', undefined],
  ['DATE', '20251331', undefined],
  ['ARRAY<INT>', '[1],2', undefined],
])('a %s written as %s is %s', async (type, text, value) => {
  const { rows, bad } = await read(`v ${type}`, `v|w\n${text}|\n`);
  expect([rows, bad.map(({ column }) => column)]).toEqual(value === undefined ? [[], ['v']] : [[[value]], []]);
});

test('a row far down decides the dates and the numbers above it', async () => {
  const { rows, bad } = await read('d DATE, n DOUBLE', `d;n\n${'03/04/2025;1.234\n'.repeat(40_000)}04/13/2025;0,5\n`);
  expect([rows.length, bad]).toEqual([40_001, []]);
  expect([...new Set(rows.map(String))]).toEqual(['2025-03-04,1234', '2025-04-13,0.5']);
});

test('a column that starts empty or whole is decided when its time comes', async () => {
  const { rows } = await read(
    'd DATE, n DOUBLE',
    `d;n\n${';1000000000\n'.repeat(30_000)}03/04/2025;1,234\n13/04/2025;2,5\n`,
  );
  expect(rows.slice(-2).map(String)).toEqual(['2025-04-03,1.234', '2025-04-13,2.5']);
});

test.each<[string, string, RegExp, object?]>([
  ['d DATE', 'd\n03/04/2025\n05/06/2025\n', /^a.csv, line 2, column d: "03\/04\/2025" may begin .* dateFormat/],
  ['d DATE', 'd\n13/04/2025\n04/13/2025\n03/04/2025\n', /line 4, .* both days and months first.* dateFormat/],
  ['d DATE', 'd\n31-Jan-25\n', /line 2, .* two digits.* dateFormat/],
  ['n DOUBLE, s STRING', 'n;s\n1;a\n1.234;b\n', /^a.csv, line 3, column n: "1.234" .* decimalMark/],
  ['n DOUBLE, s STRING', 'n,s\n"1,234",b\n', /"1,234" .* decimalMark/],
  ['n DOUBLE, m DOUBLE', 'n,m\n1.234,"2,5"\n', /"1.234" .* decimalMark/],
  ['a STRING, b STRING', 'x,y;z\nx,y;z\n', /^a.csv: .* delimiter: comma or semicolon/],
  [AB, 'name,count\na,1\n', /^a.csv, line 1: "name", "count" .* shares no name .* header: false.* columns/],
  [AB, 'name,count\na,1\n', /is the header, but shares no name .* columns/, { header: true }],
  ['a STRING, b STRING', 'Ann,Oslo\nBo,Rome\n', /may be a header/],
  [AB, 'a,1,x\nb,2,y\n', /no header, and its rows have 3 fields for 2 columns.* columns/],
  [AB, 'colA,colB,colB\na,1,2\n', /fields 2 and 3 both fit the column colB/],
  [AB, 'colA,COLB,colb\na,1,2\n', /fields 2 and 3 both fit the column colB/],
  ['a INT NOT NULL, b INT', 'b,c\n1,2\n', /no field is named a, but the column is NOT NULL/],
  [AB, `${'a,'.repeat(30_000)}\n`, /line 1: the row has more than 20000 fields/],
])('%s cannot be told from file %#, and the message says what to set', async (schema, content, message, options) => {
  await expect(read(schema, content, options)).rejects.toThrow(message);
});

test('a bad row is set aside with its line, and the rows around it are kept', async () => {
  const lines = [
    'Title',
    '',
    'colA,colB',
    '"two\r\nlines",1',
    'b,x',
    '"stray,3',
    'd,4',
    'e',
    'f,6,7',
    '"g",8',
    '"h"i,9',
    '"open,10',
    'k,11',
  ];
  const { rows, bad } = await read(AB, lines.join('\r\n'));
  expect(rows.map(String)).toEqual(['two\r\nlines,1', 'd,4', 'g,8', 'k,11']);
  expect(bad.map(({ line, text, column, reason }) => [line, text, column, reason.split('.')[0]])).toEqual([
    [6, 'b,x', 'colB', 'expected INT, found "x"'],
    [7, '"stray,3', undefined, 'the quote that opens field 1 is not closed'],
    [9, 'e', undefined, 'the row has 1 of 2 fields'],
    [10, 'f,6,7', undefined, 'the row has 3 fields, not 2'],
    [12, '"h"i,9', undefined, 'text follows the closing quote of field 1'],
    [13, '"open,10', undefined, 'the quote that opens field 1 is not closed'],
  ]);
});

test('a stray quote that a later one seems to close does not swallow the rows between', async () => {
  const { rows, bad } = await read('a STRING, b STRING, c INT', 'a,b,c\nx,"y,1\np,q,2\n",r",s,3\n');
  expect([rows.map(String), bad.map(({ line }) => line)]).toEqual([['p,q,2', ',r,s,3'], [2]]);
});

test('a last row of totals is set aside, unless it is allowed', async () => {
  const [schema, content] = ['shop STRING, town STRING, sold INT', 'shop,town,sold\nTotal,,1\nb,Oslo,2\nTotal,,3\n\n'];
  expect(await read(schema, content)).toMatchObject({
    rows: [
      ['Total', null, 1],
      ['b', 'Oslo', 2],
    ],
    bad: [{ line: 4, reason: expect.stringContaining('allowTotals') }],
  });
  expect((await read(schema, content, { allowTotals: true })).rows).toHaveLength(3);
  expect((await read(schema, content.replace('Total,,3', 'Total,Paris,3'))).rows).toHaveLength(3);
});

test("a spreadsheet's count of days is not taken for a date", async () => {
  expect((await read('d DATE', 'd\n45688\n')).bad[0].reason).toContain('Save the column as dates');
});

test('fields that the schema lacks are counted', async () => {
  const { losses } = await read(AB, 'colA,note,colB\na,x,1\nb,,2\n');
  expect(losses).toMatchObject({ extraFields: 1, firstExtraField: 'note' });
});

test('a file is cut into the same records whatever columns are added, or with no schema', async () => {
  for (const content of [CLEAN, BODY, `Müller\n\n${CLEAN}`]) {
    const schemas = [parseSchema(SCHEMA), parseSchema(`${SCHEMA}, \`Müller\` INT`), undefined];
    const cuts = await Promise.all(schemas.map((schema) => setsOf(inputFile(content), schema)));
    expect(cuts.map(([{ bytes }]) => bytes.toString())).toEqual([BODY, BODY, BODY]);
  }
});

test('a line beyond the limit is refused before the rest of it is read', async () => {
  let pieces = 0;
  const endless = {
    ...inputFile(''),
    async *bytes() {
      yield Buffer.from(`colA,colB\n${'a,1\n'.repeat(20)}`);
      for (; ; pieces++) yield Buffer.alloc(2 ** 20, 'x');
    },
  };
  await expect(read(AB, endless)).rejects.toThrow('a.csv, line 22: the line is longer than 64 MiB');
  expect(pieces).toBeLessThan(70);
});

test('each record from Kafka is one line, in the order of the schema', async () => {
  const values = [
    'a,1.5\r\n',
    '\uFEFF"b\nc","1,234.5"',
    undefined,
    'd',
    'e,1\nf',
    Buffer.from('\xe9,1', 'latin1'),
    'g,"1,234"',
    'h,"1,5"',
  ];
  const { rows, bad, losses } = await decodeSets(
    await setsOfLines(values),
    parseSchema('_offset BIGINT, s STRING, n DOUBLE'),
  );
  expect([rows.map(String), losses.tombstones]).toEqual([['0,a,1.5', '1,b\nc,1234.5'], 1]);
  expect(bad.map(({ reason }) => reason)).toEqual(
    ['1 of 2 fields', 'more than one line', 'not UTF-8', 'needs the option decimalMark', 'has a decimal comma'].map(
      (part) => expect.stringContaining(part),
    ),
  );
});

test('options say how lines from Kafka are parsed', async () => {
  const options = { delimiter: 'semicolon', columns: ['n', 'x', 'd'], decimalMark: 'comma', dateFormat: 'dd/MM/yyyy' };
  const { rows } = await decodeSets(await setsOfLines(['1.234;;03/04/2025']), parseSchema('d DATE, n INT'), options);
  expect(rows).toEqual([['2025-04-03', 1234]]);
});

test.each([{ delimiter: ';;' }, { delimiter: '"' }, { encoding: 'klingon' }, { encoding: 'hex' }, { skipLines: -1 }])(
  'the option %j is refused',
  (options) => expect(csvFormats[0].options.safeParse(options).success).toBe(false),
);
