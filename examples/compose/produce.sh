# Puts 100 sample orders a second into the topic `orders`. One in 5,000 is bad, and becomes a dead letter.
set -eu
PATH=$PATH:/opt/kafka/bin

kafka-topics.sh --bootstrap-server "$1" --create --if-not-exists --topic orders --partitions 3
touch "${TMPDIR:-/tmp}/topic-exists"

id=$(($(date +%s) * 1000))
while sleep 1; do
  placed=$(date -u +%Y-%m-%dT%H:%M:%SZ)
  for _ in $(seq 100); do
    id=$((id + 1))
    amount=$((id % 500)).$((id % 90 + 10))
    if [ $((id % 5000)) = 0 ]; then amount='"free"'; fi
    echo "{\"id\":$id,\"amount\":$amount,\"placed\":\"$placed\",\"tags\":[\"sample\"]}"
  done
done | kafka-console-producer.sh --bootstrap-server "$1" --topic orders
