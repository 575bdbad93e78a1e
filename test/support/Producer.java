import java.util.Properties;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Producer.java BROKER TOPIC writes, in each codec, 1,000 plain records, 1,000 in transactions that commit, and
 * 1,000 in interleaved transactions that abort. The aborted ones have the id -1; the rest count from 0.
 */
public class Producer {
  static int nextId = 0;

  public static void main(String[] args) {
    for (String codec : new String[] {"none", "gzip", "snappy", "lz4", "zstd"}) {
      try (var plain = open(args, codec, null); var a = open(args, codec, "a"); var b = open(args, codec, "b")) {
        send(plain, args[1], codec, 1000, true);
        for (boolean aCommits : new boolean[] {true, false}) {
          a.beginTransaction();
          b.beginTransaction();
          for (int turn = 0; turn < 2; turn++) {
            send(a, args[1], codec, 250, aCommits);
            send(b, args[1], codec, 250, !aCommits);
          }
          (aCommits ? b : a).abortTransaction();
          (aCommits ? a : b).commitTransaction();
        }
      }
    }
  }

  static KafkaProducer<String, String> open(String[] args, String codec, String transactionalId) {
    var settings = new Properties();
    settings.put("bootstrap.servers", args[0]);
    settings.put("compression.type", codec);
    settings.put("batch.size", 500_000);
    settings.put("linger.ms", 1000);
    if (transactionalId != null) settings.put("transactional.id", args[1] + codec + transactionalId);
    var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
    if (transactionalId != null) producer.initTransactions();
    return producer;
  }

  static void send(KafkaProducer<String, String> producer, String topic, String codec, int count, boolean kept) {
    for (int index = 0; index < count; index++) {
      int id = kept ? nextId++ : -1;
      String value = "{\"id\":" + id + ",\"text\":\"" + ("\u00e9" + id).repeat(60) + "\"}";
      var record = new ProducerRecord<>(topic, index % 2, codec, value);
      record.headers().add("id", String.valueOf(id).getBytes());
      producer.send(record);
    }
    producer.flush();
  }
}
