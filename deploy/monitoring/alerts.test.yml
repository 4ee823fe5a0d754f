# promtool test rules deploy/monitoring/alerts.test.yml
rule_files: [alerts.yml]
tests:
  - name: a takeover is quiet, and a service whose pods have vanished is not
    interval: 1m
    input_series:
      - {series: 'up{job="wattfall", namespace="m", service="payments", instance="a"}', values: 1x4 stale}
      - {series: 'up{job="wattfall", namespace="m", service="payments", instance="b"}', values: 1x14 stale}
      - {series: 'wattfall_active{namespace="m", service="payments", instance="a"}', values: 1x4 stale}
      - {series: 'wattfall_active{namespace="m", service="payments", instance="b"}', values: 0x5 1x8 stale}
    alert_rule_test:
      - {eval_time: 7m, alertname: WattfallServiceDown, exp_alerts: []}
      - eval_time: 18m
        alertname: WattfallServiceDown
        exp_alerts:
          - exp_labels: {severity: critical, namespace: m, service: payments}
            exp_annotations: {summary: payments has no active instance. Read its log.}

  - name: a dead letter fires until it is closed
    interval: 1m
    input_series:
      - {series: 'wattfall_open_dead_letters{namespace="m", service="intake", instance="a"}', values: 0 2x4 0x4}
      - {series: 'wattfall_open_dead_letters{namespace="m", service="intake", instance="b"}', values: 0x10}
    alert_rule_test:
      - eval_time: 3m
        alertname: WattfallDeadLetters
        exp_alerts:
          - exp_labels: {severity: critical, namespace: m}
            exp_annotations: {summary: "Refused records: 2. One may be a payment. See `wattfall dead-letters list`."}
      - {eval_time: 8m, alertname: WattfallDeadLetters, exp_alerts: []}

  - name: a standby that is catching up is not a service that falls behind
    interval: 1m
    input_series:
      - {series: 'wattfall_lag_records{namespace="m", service="credit", instance="a"}', values: 0x20}
      - {series: 'wattfall_lag_records{namespace="m", service="credit", instance="b"}', values: 9000x20}
      - {series: 'wattfall_active{namespace="m", service="credit", instance="a"}', values: 1x20}
      - {series: 'wattfall_active{namespace="m", service="credit", instance="b"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 15m, alertname: WattfallFallingBehind, exp_alerts: []}

  - name: the first webhook that is given up fires
    interval: 1m
    input_series:
      - {series: 'wattfall_webhook_given_up_total{namespace="m", endpoint="desk"}', values: 0x5 1x5}
    alert_rule_test:
      - eval_time: 8m
        alertname: WattfallWebhookGivenUp
        exp_alerts:
          - exp_labels: {severity: critical, namespace: m, endpoint: desk}
            exp_annotations: {summary: desk was never told of a call or short-pay. The gateway's log says which.}

  - name: too few replicas fire until the brokers are back
    interval: 1m
    input_series:
      - {series: 'wattfall_topics_short_of_replicas{namespace="m", service="payments"}', values: 0 3x4 0x4}
    alert_rule_test:
      - eval_time: 3m
        alertname: WattfallNotEnoughReplicas
        exp_alerts:
          - exp_labels: {severity: critical, namespace: m}
            exp_annotations:
              summary: "Topics that refuse writes for want of in-sync replicas: 3. Bring Kafka's brokers back."
      - {eval_time: 8m, alertname: WattfallNotEnoughReplicas, exp_alerts: []}

  - name: one loss of reports is told of for an hour
    interval: 1m
    input_series:
      - {series: 'wattfall_lost_reports_total{namespace="m", service="gateway"}', values: 0x2 1x70}
    alert_rule_test:
      - eval_time: 5m
        alertname: WattfallRedisLostReports
        exp_alerts:
          - exp_labels: {severity: warning, namespace: m}
            exp_annotations: {summary: "Redis lost reports, and the gateway copied them again. Check its maxmemory-policy."}
      - {eval_time: 70m, alertname: WattfallRedisLostReports, exp_alerts: []}

  - name: workers that read the journal are not down, and a long wait for them fires until they reply
    interval: 1m
    input_series:
      - {series: 'up{job="wattfall", namespace="m", service="valuation", instance="w"}', values: 1x60}
      - {series: 'wattfall_partitions{namespace="m", service="valuation", instance="w"}', values: 12x60}
      - {series: 'wattfall_active{namespace="m", service="valuation", instance="w"}', values: 0x9 1x50}
      - {series: 'wattfall_ready{namespace="m", service="valuation", instance="w"}', values: 0x9 1x50}
      - {series: 'wattfall_waiting_for_workers{namespace="m", service="credit", instance="a"}', values: 0 1x8 0x50}
      - {series: 'wattfall_waiting_for_workers{namespace="m", service="credit", instance="b"}', values: 0x60}
    alert_rule_test:
      - {eval_time: 4m, alertname: WattfallWaitingForWorkers, exp_alerts: []}
      - eval_time: 8m
        alertname: WattfallWaitingForWorkers
        exp_alerts:
          - exp_labels: {severity: critical, namespace: m, service: credit}
            exp_annotations:
              summary: "credit has no reply from its workers. Start one, or see if they still read the journal."
      - {eval_time: 8m, alertname: WattfallServiceDown, exp_alerts: []}
      - {eval_time: 8m, alertname: WattfallNoWorkers, exp_alerts: []}
      - {eval_time: 11m, alertname: WattfallWaitingForWorkers, exp_alerts: []}
      - {eval_time: 50m, alertname: WattfallNoStandby, exp_alerts: []}

  - name: the loss of the last worker fires before credit has a question
    interval: 1m
    input_series:
      - {series: 'up{job="wattfall", namespace="m", service="valuation", instance="w"}', values: 1x4 stale}
      - {series: 'wattfall_partitions{namespace="m", service="valuation", instance="w"}', values: 12x4 stale}
    alert_rule_test:
      - eval_time: 12m
        alertname: WattfallNoWorkers
        exp_alerts:
          - exp_labels: {severity: warning, namespace: m, service: valuation}
            exp_annotations: {summary: "No valuation worker is running, so credit will wait at its next question."}

  - name: the rebuilds of workers are not added up
    interval: 1m
    input_series:
      - {series: 'wattfall_rebuilds_total{namespace="m", service="valuation", instance="v"}', values: 0x15 4x15}
      - {series: 'wattfall_rebuilds_total{namespace="m", service="valuation", instance="w"}', values: 0x15 4x5 9x9}
    alert_rule_test:
      - {eval_time: 20m, alertname: WattfallKeepsRebuilding, exp_alerts: []}
      - {eval_time: 20m, alertname: WattfallWorkerKeepsRebuilding, exp_alerts: []}
      - eval_time: 25m
        alertname: WattfallWorkerKeepsRebuilding
        exp_alerts:
          - exp_labels: {severity: warning, namespace: m, service: valuation}
            exp_annotations:
              summary: "A valuation worker keeps losing Kafka or failing, and reads the whole journal each time."
