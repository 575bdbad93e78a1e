import { FIRST_DAY, LAST_DAY } from '../../columns/calendar.js';
import { types } from '../../types/constructors.js';
import { MAX_DECIMAL_DIGITS, type ScalarType } from '../../types/data-types.js';
import { DateTime } from './date-time.js';
import { Numeral } from './numeral.js';

/** A leading zero or plus sign marks a code or a telephone number, which a number would not keep. */
const CODE = /^\s*(-?0\d|\+\d+\s*$)/;
const NOT_FINITE = /^(nan|[+-]?inf(inity)?)$/i;
const VERSION = /^\d{4}\.(\d\.\d+|\d+\.\d)$/;
const LONGEST_DATE = 80;
const numeral = new Numeral();

type Kind = 'boolean' | 'number' | 'time' | 'text';

/** The type that holds all the values seen in one place exactly, with room for more of their kind. */
export class ScalarGuess {
  private kind: Kind | undefined;
  private hasTime = false;
  private areWhole = true;
  private fitBigint = true;
  private fitDouble = true;
  private integerDigits = 0;
  private fractionDigits = 0;
  private readonly dates: DateTime;

  /** Takes the option of that name. Without it, a date whose order or century is open counts as text. */
  constructor(dateFormat?: string) {
    this.dates = new DateTime(dateFormat);
  }

  /** Text that is known to be a string, so that it can only be a date, a timestamp or text. */
  seeText(text: string, order = this.dates.order): void {
    if (this.kind === 'text' || text.length > LONGEST_DATE || VERSION.test(text)) return this.see('text');
    const { dates } = this;
    const bytes = Buffer.from(`${text}\0`);
    dates.order = order;
    if (dates.parse(bytes, 0, bytes.length - 1) !== 'ok' || dates.finer) return this.see('text');
    const day = dates.days + Math.floor((dates.secondOfDay - dates.offsetSeconds) / 86_400);
    this.hasTime ||= dates.hasTime || dates.hasOffset;
    this.see(day < FIRST_DAY || day > LAST_DAY ? 'text' : 'time');
  }

  seeNumber(asWritten: string): void {
    if (this.kind === 'text' || CODE.test(asWritten)) return this.see('text');
    const bytes = Buffer.from(`${asWritten}\0`);
    if (NOT_FINITE.test(asWritten)) {
      this.areWhole = false;
      this.integerDigits = Number.POSITIVE_INFINITY;
      return this.see('number');
    }
    if (!numeral.parse(bytes, 0, bytes.length - 1)) return this.see('text');
    const { whole, integerDigits, fractionDigits } = numeral;
    this.integerDigits = Math.max(this.integerDigits, integerDigits);
    this.fractionDigits = Math.max(this.fractionDigits, fractionDigits);
    this.areWhole &&= whole;
    this.fitBigint &&= whole && (integerDigits < 19 || (integerDigits === 19 && isBigint(BigInt(asWritten))));
    this.fitDouble &&= survivesAsDouble(asWritten);
    this.see('number');
  }

  seeBoolean(): void {
    this.see('boolean');
  }

  /** Undefined until a value has been seen. */
  get type(): ScalarType | undefined {
    if (this.kind === 'number') return this.numberType();
    if (this.kind === 'time') return this.hasTime ? types.timestamp : types.date;
    return this.kind && (this.kind === 'boolean' ? types.boolean : types.string);
  }

  private see(kind: Kind): void {
    this.kind = this.kind === undefined || this.kind === kind ? kind : 'text';
  }

  /** A DOUBLE takes any number of places later on. A DECIMAL shares its spare digits between both sides. */
  private numberType(): ScalarType {
    if (this.areWhole ? this.fitBigint : this.fitDouble) return this.areWhole ? types.int64 : types.float64;
    const spare = MAX_DECIMAL_DIGITS - this.integerDigits - this.fractionDigits;
    if (spare < 0) return types.string;
    return types.decimal(MAX_DECIMAL_DIGITS, this.areWhole ? 0 : this.fractionDigits + (spare >> 1));
  }
}

function isBigint(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** Whether the nearest double prints as the same digits. `numeral` holds the parsed text. */
function survivesAsDouble(asWritten: string): boolean {
  if (!numeral.isLikeDouble || (numeral.whole && numeral.significand >= 2 ** 53)) return false;
  const digitsOf = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+/, '');
  const digits = digitsOf(asWritten).slice(0, numeral.integerDigits + numeral.fractionDigits);
  return (
    digits === '' ||
    digits === digitsOf(numeral.toDouble().toExponential(digits.length - 1)) ||
    digits === digitsOf(numeral.toDouble().toExponential())
  );
}
