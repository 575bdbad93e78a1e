/** A table in a FlatBuffer. Fields go by their numbers. Whatever points outside the buffer throws a RangeError. */
export class FlatTable {
  private constructor(
    private readonly bytes: Buffer,
    private readonly at: number,
    /** How many more tables may be visited. Lists that point at each other would never end. */
    private readonly budget: { tables: number },
  ) {
    if (--budget.tables < 0) throw new RangeError('it has more tables than room');
  }

  static root(bytes: Buffer): FlatTable {
    return new FlatTable(bytes, bytes.readUInt32LE(0), { tables: bytes.length });
  }

  byte(field: number): number {
    const at = this.positionOf(field);
    return at === undefined ? 0 : this.bytes.readUInt8(at);
  }

  long(field: number): number {
    const at = this.positionOf(field);
    return at === undefined ? 0 : Number(this.bytes.readBigInt64LE(at));
  }

  table(field: number): FlatTable | undefined {
    const at = this.positionOf(field);
    return at === undefined ? undefined : this.tableAt(at);
  }

  tables(field: number): FlatTable[] {
    return this.list(field, 4, (at) => this.tableAt(at));
  }

  /** A list of structs, each of so many 64-bit integers. */
  structs(field: number, longs: number): number[][] {
    const longAt = (at: number): number => Number(this.bytes.readBigInt64LE(at));
    return this.list(field, 8 * longs, (at) => Array.from({ length: longs }, (_, index) => longAt(at + 8 * index)));
  }

  private list<T>(field: number, width: number, read: (at: number) => T): T[] {
    const pointer = this.positionOf(field);
    if (pointer === undefined) return [];
    const at = pointer + this.bytes.readUInt32LE(pointer);
    const length = this.bytes.readUInt32LE(at);
    if (at + 4 + length * width > this.bytes.length) throw new RangeError('a list is longer than its room');
    return Array.from({ length }, (_, index) => read(at + 4 + index * width));
  }

  private tableAt(pointer: number): FlatTable {
    return new FlatTable(this.bytes, pointer + this.bytes.readUInt32LE(pointer), this.budget);
  }

  private positionOf(field: number): number | undefined {
    const { bytes, at } = this;
    const directory = at - bytes.readInt32LE(at);
    const entry = 4 + 2 * field;
    const offset = entry < bytes.readInt16LE(directory) ? bytes.readInt16LE(directory + entry) : 0;
    return offset === 0 ? undefined : at + offset;
  }
}
