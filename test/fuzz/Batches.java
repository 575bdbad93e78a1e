import java.io.*;
import java.nio.ByteBuffer;
import java.util.*;
import java.util.zip.CRC32C;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.apache.kafka.common.record.TimestampType;
import org.apache.kafka.common.record.internal.*;
import org.apache.kafka.common.record.internal.Record;
import org.apache.kafka.common.utils.*;
import org.apache.kafka.common.utils.internals.*;

/**
 * Batches.java SEED COUNT makes record batches with Kafka's own writer, damages them, and reads them with Kafka's own
 * reader. Each line has the kind of damage, the batch, whether the reader came to its end, and the records until then.
 */
public class Batches {
  static final String[] CODECS = {"none", "gzip", "snappy", "lz4", "zstd"};
  static final String[] KINDS = {"sound", "records", "records", "compressed", "header", "unchecked"};
  static final HexFormat HEX = HexFormat.of();
  static Random random;

  public static void main(String[] args) throws IOException {
    random = new Random(Long.parseLong(args[0]));
    var out = new PrintWriter(System.out);
    for (int left = Integer.parseInt(args[1]); left > 0; left--) {
      String kind = KINDS[random.nextInt(KINDS.length)];
      byte[] batch = batch(kind);
      out.println(kind + " " + HEX.formatHex(batch) + " " + read(batch));
    }
    out.flush();
  }

  static byte[] batch(String kind) throws IOException {
    var time = random.nextInt(8) == 0 ? TimestampType.LOG_APPEND_TIME : TimestampType.CREATE_TIME;
    long offset = random.nextLong(1L << random.nextInt(1, 52));
    var builder = MemoryRecords.builder(ByteBuffer.allocate(4096), Compression.NONE, time, offset);
    if (time == TimestampType.LOG_APPEND_TIME)
      builder = MemoryRecords.builder(ByteBuffer.allocate(4096), (byte) 2, Compression.NONE, time, offset, 1234);
    for (int left = random.nextInt(1, 6); left > 0; left--, offset += random.nextInt(1, 3)) {
      var headers = new Header[random.nextInt(3)];
      for (int at = 0; at < headers.length; at++) headers[at] = new RecordHeader("h" + at, field());
      long timestamp = random.nextInt(8) == 0 ? random.nextLong(Long.MAX_VALUE) : random.nextLong(-1, 1L << 41);
      builder.appendWithOffset(offset, timestamp, field(), field(), headers);
    }
    byte[] plain = Utils.toArray(builder.build().buffer());
    byte[] records = Arrays.copyOfRange(plain, 61, plain.length);

    int codec = random.nextInt(CODECS.length);
    var compressed = new ByteBufferOutputStream(4096);
    try (var stream = Compression.of(CODECS[codec]).build().wrapForOutput(compressed, (byte) 2)) {
      stream.write(kind.equals("records") ? damage(records) : records);
    }
    byte[] payload = Utils.toArray(compressed.buffer().flip());
    if (kind.equals("compressed")) payload = damage(payload);

    var batch = ByteBuffer.allocate(61 + payload.length).put(plain, 0, 61).put(payload);
    batch.putInt(8, batch.capacity() - 12).put(22, (byte) (plain[22] | codec));
    if (kind.equals("header")) flip(batch.array(), random.nextInt(21, 61));
    var crc = new CRC32C();
    crc.update(batch.array(), 21, batch.capacity() - 21);
    batch.putInt(17, (int) crc.getValue());
    if (kind.equals("unchecked")) flip(batch.array(), random.nextInt(batch.capacity()));
    return batch.array();
  }

  static byte[] field() {
    if (random.nextInt(4) == 0) return null;
    byte[] bytes = new byte[random.nextInt(random.nextInt(8) == 0 ? 200 : 8)];
    for (int at = 0; at < bytes.length; at++) bytes[at] = (byte) random.nextInt(random.nextBoolean() ? 2 : 256);
    return bytes;
  }

  static void flip(byte[] bytes, int at) {
    bytes[at] ^= (byte) (1 << random.nextInt(8));
  }

  static byte[] damage(byte[] sound) {
    byte[] bytes = sound.clone();
    int at = random.nextInt(bytes.length);
    switch (random.nextInt(6)) {
      case 0 -> bytes = Arrays.copyOf(bytes, random.nextInt(bytes.length + 8));
      case 1 -> Arrays.fill(bytes, at, Math.min(bytes.length, at + random.nextInt(1, 12)), (byte) 0xff);
      case 2 -> bytes[at] = (byte) random.nextInt(4);
      default -> flip(bytes, at);
    }
    return bytes;
  }

  static String read(byte[] bytes) {
    var records = new StringBuilder();
    try {
      var batch = MemoryRecords.readableRecords(ByteBuffer.wrap(bytes)).batches().iterator().next();
      batch.ensureValid();
      try (var iterator = batch.streamingIterator(BufferSupplier.NO_CACHING)) {
        while (iterator.hasNext() && !batch.isControlBatch()) records.append(" ").append(shown(iterator.next()));
      }
      return "ended" + records;
    } catch (Exception | OutOfMemoryError | org.xerial.snappy.SnappyError refusal) {
      return "refused" + records;
    }
  }

  static String shown(Record record) {
    var parts = new ArrayList<>(List.of("" + record.offset(), "" + record.timestamp()));
    parts.add(hex(Utils.toNullableArray(record.key())));
    parts.add(hex(Utils.toNullableArray(record.value())));
    for (var header : record.headers())
      parts.add(hex(header.key().replaceAll("[^ -~]", "").getBytes()) + "=" + hex(header.value()));
    return String.join(",", parts);
  }

  static String hex(byte[] bytes) {
    return bytes == null ? "null" : HEX.formatHex(bytes);
  }
}
