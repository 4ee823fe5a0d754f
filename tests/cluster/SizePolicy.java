import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses large records as a managed Kafka does: over 8 MiB for the market "eight", and over 1 MiB for any other. */
public class SizePolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata topic) {
        int most = topic.topic().startsWith("eight.") ? 8 << 20 : 1 << 20;
        if (Integer.parseInt(topic.configs().getOrDefault("max.message.bytes", "0")) > most) {
            throw new PolicyViolationException("max.message.bytes may be at most " + most);
        }
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
