groups:
  - name: wattfall
    rules:
      - alert: WattfallNotScraped
        expr: absent(up{job="wattfall"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus finds no Wattfall pod, so no other rule can fire."

      # Valuation workers have no standby, and after a rebalance none is ready until it has read the journal.
      - alert: WattfallServiceDown
        expr: |
          group by (namespace, service) (last_over_time(up{job="wattfall", service!="valuation"}[1d]))
          unless max by (namespace, service) (wattfall_active) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} has no active instance. Read its log."

      - alert: WattfallNoStandby
        expr: sum by (namespace, service) (wattfall_ready{service!="valuation"}) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} has no standby, so a restart would hold up the market."

      - alert: WattfallWaitingForWorkers
        expr: max by (namespace, service) (wattfall_waiting_for_workers) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} has no reply from its workers. Start one, or see if they still read the journal."

      - alert: WattfallNoWorkers
        expr: |
          group by (namespace, service) (last_over_time(up{job="wattfall", service="valuation"}[1d]))
          unless max by (namespace, service) (wattfall_partitions) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No {{ $labels.service }} worker is running, so credit will wait at its next question."

      - alert: WattfallNotEnoughReplicas
        expr: max by (namespace) (wattfall_topics_short_of_replicas) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Topics that refuse writes for want of in-sync replicas: {{ $value }}. Bring Kafka's brokers back."

      - alert: WattfallRedisLostReports
        expr: sum by (namespace) (increase(wattfall_lost_reports_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Redis lost reports, and the gateway copied them again. Check its maxmemory-policy."

      - alert: WattfallTurnWaits
        expr: |
          max by (namespace) (wattfall_place_empty_seconds) > 1200
          or (max by (namespace) (wattfall_place_empty_seconds) > 60 unless max by (namespace) (wattfall_clearing) == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A turn has waited {{ $value | humanizeDuration }} for an answer. See `wattfall report progress`."

      - alert: WattfallClockStopped
        expr: time() - max by (namespace) (wattfall_market_time_seconds > 0) > 26 * 3600
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No turn for a day, though each midnight has one. Leave this rule out on the driven clock."

      - alert: WattfallFallingBehind
        expr: max by (namespace, service) (wattfall_lag_records and wattfall_active == 1) > 500
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} has {{ $value }} records to read, so its reports are stale."

      - alert: WattfallKeepsRebuilding
        expr: sum by (namespace, service) (increase(wattfall_rebuilds_total{service!="valuation"}[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} keeps losing Kafka or Redis, or has two active instances."

      - alert: WattfallWorkerKeepsRebuilding
        expr: max by (namespace, service) (increase(wattfall_rebuilds_total{service="valuation"}[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "A {{ $labels.service }} worker keeps losing Kafka or failing, and reads the whole journal each time."

      - alert: WattfallOversizedRecord
        expr: sum by (namespace, service) (increase(wattfall_oversized_records_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} left out an event that was too large for its topic. Its log says which."

      - alert: WattfallDeadLetters
        expr: max by (namespace) (wattfall_open_dead_letters) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Refused records: {{ $value }}. One may be a payment. See `wattfall dead-letters list`."

      - alert: WattfallOpenAlerts
        expr: max by (namespace, service) (wattfall_open_alerts and wattfall_active == 1) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} has matters that need a person. See `wattfall report alerts`."

      - alert: WattfallApiErrors
        expr: |
          sum by (namespace) (rate(wattfall_http_requests_total{status=~"5.."}[5m]))
          / sum by (namespace) (rate(wattfall_http_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the API's requests fail. Read the gateway's log."

      - alert: WattfallWebhooksWait
        expr: max by (namespace, endpoint) (wattfall_webhook_pending) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.endpoint }} does not accept its webhooks. They are tried again for three days."

      - alert: WattfallWebhookGivenUp
        expr: sum by (namespace, endpoint) (increase(wattfall_webhook_given_up_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.endpoint }} was never told of a call or short-pay. The gateway's log says which."

      - alert: WattfallWebhookGone
        expr: max by (namespace, endpoint) (wattfall_webhook_gone) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.endpoint }} answered 410 Gone, and is told of nothing. Remove it, or change its URL or secret."
