/** One entry for each record, by its partition and offset. */
export class ByRecord<T> {
  readonly partitions = new Map<string, Map<number, T>>();

  get(partition: string, offset: number): T | undefined {
    return this.partitions.get(partition)?.get(offset);
  }

  set(partition: string, offset: number, entry: T): void {
    this.partitions.set(partition, (this.partitions.get(partition) ?? new Map<number, T>()).set(offset, entry));
  }

  *values(): Iterable<T> {
    for (const entries of this.partitions.values()) yield* entries.values();
  }
}
