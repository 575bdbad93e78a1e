// The three kinds of JSON record that the benchmark moves. Each is seeded, and so the same on every run.
import { seededRandom } from '../test/support/random.js';
import { orders, SCHEMA } from './orders.js';

export interface Workload {
  name: 'narrow' | 'wide' | 'irregular';
  /** In the DDL that Weir and Spark share. */
  schema: string;
  /** One line of JSON for each record, without its line break. The ids are distinct. */
  records(count: number): Generator<string>;
}

function dice(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const oneOf = <T>(items: readonly T[]) => items[below(items.length)];
  const several = (count: number, make: () => string, separator = ',') => {
    let text = count > 0 ? make() : '';
    for (let left = count - 1; left > 0; left--) text += separator + make();
    return text;
  };
  return {
    below,
    oneOf,
    several,
    chance: (share: number) => random() < share,
    /** Four hexadecimal digits for each group. */
    hex: (groups: number) => several(groups, () => HEX[below(HEX.length)], ''),
    money: (limit: number) => `${below(limit)}.${below(10)}${below(10)}`,
  };
}

const HEX = Array.from({ length: 2 ** 16 }, (_, value) => value.toString(16).padStart(4, '0'));
const DAYS = Array.from({ length: 366 }, (_, day) => new Date(Date.UTC(2025, 0, 1 + day)).toISOString().slice(0, 10));
const two = (value: number) => `${value < 10 ? '0' : ''}${Math.floor(value)}`;
const day = (second: number) => DAYS[Math.floor(second / 86_400) % DAYS.length];
/** A second of 2025, without a fraction or a zone. */
const time = (second: number) =>
  `${day(second)}T${two((second / 3600) % 24)}:${two((second / 60) % 60)}:${two(second % 60)}`;

const list = (items: string) => items.split('|');
const COUNTRIES = list('DE|FR|US|JP|BR|IN|SE|ZA');
const NAMES = list('Anna|Ben|Carla|David|Elena|Farid|Grace|Hiro|Ines|Jonas|Kofi|Lena|Mateo|Nadia|Omar|Priya');
const SURNAMES = list('Smith|Meyer|Silva|Tanaka|Patel|Larsson|Dubois|Nkosi|Garcia|Novak|Rossi|Kim|Okafor|Jensen');
const CITIES = list('Berlin|Lyon|Austin|Osaka|Recife|Pune|Uppsala|Durban|Hamburg|Seattle|Nagoya|Chennai');
const STREETS = list('Station Road|High Street|Park Avenue|Mill Lane|Harbour Way|Church Street|Market Square');
const GOODS = list('steel|cotton|wireless|compact|garden|travel|kettle|lamp|cable|jacket|bottle|charger|chair|set');
const CATEGORIES = list('home/kitchen|home/garden|electronics/audio|electronics/phones|clothing/outdoor|toys|books');
const TAGS = list('new|returning|mobile|promo|gift|express|b2b|newsletter|loyalty|reviewed');
const AGENTS = [
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36',
  'Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Mobile/15E148',
  'Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0',
];
const EVENTS = list('cart_updated|checkout_started|payment_authorized|order_placed');
const ATTRIBUTES = list('campaign|experiment|channel|warehouse|app_version|affiliate|coupon|segment');
const [TIERS, CURRENCIES, METHODS] = ['basic|silver|gold', 'EUR|USD|JPY|BRL', 'card|wallet|invoice'].map(list);

/** Orders of ten columns and about 200 bytes. */
const narrow: Workload = {
  name: 'narrow',
  schema: SCHEMA,
  *records(count) {
    for (const { id, customer, sku, quantity, amount, weight, paid, placed, country, note } of orders(count)) {
      yield `{"id":${id},"customer":${customer},"sku":"${sku}","quantity":${quantity},"amount":${amount},` +
        `"weight":${weight},"paid":${paid},"placed":"${placed}","country":"${country}","note":"${note}"}`;
    }
  },
};

/** A shop's events of about 1.5 KB, with structs in structs, arrays of structs and a map. */
const wide: Workload = {
  name: 'wide',
  schema: `id BIGINT NOT NULL, event STRING, occurred TIMESTAMP, session STRING, trace STRING, version SMALLINT,
    customer STRUCT<id: BIGINT, name: STRING, email: STRING, tier: STRING, since: DATE, verified: BOOLEAN>,
    device STRUCT<agent: STRING, ip: STRING, locale: STRING, screen: STRUCT<width: INT, height: INT>>,
    page STRUCT<url: STRING, referrer: STRING, load_ms: INT>,
    shipping STRUCT<street: STRING, city: STRING, postcode: STRING, country: STRING, due: DATE,
      location: STRUCT<lat: DOUBLE, lon: DOUBLE>>,
    payment STRUCT<method: STRING, currency: STRING, total: DECIMAL(12,2), tax: DECIMAL(12,2), captured: BOOLEAN,
      reference: STRING, risk: DOUBLE>,
    items ARRAY<STRUCT<sku: STRING, title: STRING, category: STRING, quantity: INT, price: DECIMAL(10,2),
      discount: DOUBLE, in_stock: BOOLEAN>>,
    tags ARRAY<STRING>, viewed ARRAY<INT>, attributes MAP<STRING, STRING>, coupon STRING, retries INT, test BOOLEAN,
    received TIMESTAMP, region STRING`,
  *records(count) {
    const { below, oneOf, several, chance, hex, money } = dice(2026);
    const item = () =>
      `{"sku":"SKU-${below(1e6)}","title":"${oneOf(GOODS)} ${oneOf(GOODS)} ${oneOf(GOODS)}",` +
      `"category":"${oneOf(CATEGORIES)}","quantity":${1 + below(5)},"price":${money(300)},` +
      `"discount":${chance(0.3) ? `0.${10 + below(40)}` : null},"in_stock":${chance(0.95)}}`;
    for (let index = 0; index < count; index++) {
      const [second, name, surname] = [index >> 2, oneOf(NAMES), oneOf(SURNAMES)];
      let attribute = below(ATTRIBUTES.length);
      const entry = () => `"${ATTRIBUTES[attribute++ % ATTRIBUTES.length]}":"${oneOf(TAGS)}-${below(50)}"`;
      yield `{"id":${2_000_000_000 + index},"event":"${oneOf(EVENTS)}","occurred":"${time(second)}.${100 + below(900)}Z",` +
        `"session":"${hex(2)}-${hex(1)}-${hex(1)}-${hex(1)}-${hex(3)}","trace":"${hex(8)}","version":${1 + below(3)},` +
        `"customer":{"id":${below(5e6)},"name":"${name} ${surname}","email":"${name}.${surname}${below(1000)}@example.com",` +
        `"tier":"${oneOf(TIERS)}","since":"${oneOf(DAYS)}","verified":${chance(0.7)}},` +
        `"device":{"agent":"${oneOf(AGENTS)}","ip":"10.${below(256)}.${below(256)}.${below(256)}",` +
        `"locale":"en-${oneOf(COUNTRIES)}","screen":{"width":${360 + 40 * below(40)},"height":${640 + 40 * below(20)}}},` +
        `"page":{"url":"https://shop.example.com/${oneOf(CATEGORIES)}/${below(1e5)}?ref=${hex(2)}",` +
        `"referrer":${chance(0.6) ? `"https://search.example.org/?q=${oneOf(GOODS)}+${oneOf(GOODS)}"` : null},` +
        `"load_ms":${80 + below(3000)}},` +
        `"shipping":{"street":"${1 + below(200)} ${oneOf(STREETS)}","city":"${oneOf(CITIES)}",` +
        `"postcode":"${10_000 + below(90_000)}","country":"${oneOf(COUNTRIES)}","due":"${day(second + 86_400 * below(7))}",` +
        `"location":{"lat":${below(120) - 60}.${1e5 + below(9e5)},"lon":${below(340) - 170}.${1e5 + below(9e5)}}},` +
        `"payment":{"method":"${oneOf(METHODS)}","currency":"${oneOf(CURRENCIES)}","total":${money(2000)},` +
        `"tax":${money(300)},"captured":${chance(0.8)},"reference":"pay_${hex(4)}","risk":${below(2 ** 30) / 2 ** 30}},` +
        `"items":[${several(1 + below(4), item)}],"tags":[${several(below(5), () => `"${oneOf(TAGS)}"`)}],` +
        `"viewed":[${several(below(9), () => `${below(1e6)}`)}],"attributes":{${several(1 + below(5), entry)}},` +
        `"coupon":${chance(0.2) ? `"SAVE-${hex(1)}"` : null},"retries":${chance(0.9) ? 0 : 1 + below(3)},` +
        `"test":${chance(0.01)},"received":"${time(second + 1)}.${1e5 + below(9e5)}Z","region":"${oneOf(CITIES)}"}`;
    }
  },
};

const PEOPLE = list(
  'Zoë Müller|José Álvarez|Søren Kjær|Łukasz Żak|Ольга Иванова|田中 陽子|김민준|Nguyễn Thị Hà|Ann Lee',
);
const PLACES = list('München|São Paulo|Malmö|Kraków|Москва|東京|서울|İzmir|Αθήνα|القاهرة|Leeds');
/** As they stand in JSON. Some producers escape all that is not ASCII. */
const PHRASES = list(
  'bitte zweimal läuten|déposer à côté|оставить у двери|玄関に置いてください|não dobrar|thanks 🙏|🎁|call first|' +
    String.raw`the \"blue\" door|floor 2\nflat 5|caf\u00e9|\ud83d\udce6|شكرا|leave at the gate`,
);
const ZONES = list('Z|Z|+01:00|+09:00|-03:00');

/**
 * Orders of about 230 bytes from careless producers. Each record has its keys in an order of its own. Of the fields
 * other than the id, 15% are missing and 5% null. One record in ten has a key that the schema lacks.
 */
const irregular: Workload = {
  name: 'irregular',
  schema: `id BIGINT NOT NULL, customer INT, name STRING, city STRING, sku STRING, quantity SMALLINT,
    amount DECIMAL(12,2), weight DOUBLE, paid BOOLEAN, placed TIMESTAMP, country STRING, note STRING`,
  *records(count) {
    const { below, oneOf, several, chance, hex, money } = dice(2027);
    let second = 0;
    const optional = Object.entries({
      customer: () => below(5e6),
      name: () => `"${oneOf(PEOPLE)}"`,
      city: () => `"${oneOf(PLACES)}"`,
      sku: () => `"SKU-${hex(1)}"`,
      quantity: () => 1 + below(20),
      amount: () => money(10_000),
      weight: () => below(1e5) / 1000,
      paid: () => chance(0.8),
      placed: () => `"${time(second)}${chance(0.7) ? `.${100 + below(900)}` : ''}${oneOf(ZONES)}"`,
      country: () => `"${oneOf(COUNTRIES)}"`,
      note: () => `"${several(1 + below(5), () => oneOf(PHRASES), ', ')}"`,
    });
    for (let index = 0; index < count; index++) {
      second = index >> 2;
      const members = [`"id":${3_000_000_000 + index}`];
      const addAnywhere = (member: string) => {
        const at = below(members.length + 1);
        members.push(members[at]);
        members[at] = member;
      };
      for (const [key, value] of optional) {
        const roll = below(100);
        if (roll >= 15) addAnywhere(`"${key}":${roll < 20 ? null : value()}`);
      }
      if (chance(0.1)) addAnywhere(`"debug":{"host":"web-${below(40)}","took":[${below(90)},${below(900)}]}`);
      yield `{${members.join(',')}}`;
    }
  },
};

export const WORKLOADS = { narrow, wide, irregular };
