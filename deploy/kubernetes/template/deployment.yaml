apiVersion: apps/v1
kind: Deployment
metadata:
  name: wattfall
  labels: {app.kubernetes.io/name: wattfall}
spec:
  replicas: 2 # the older is active, and the other its standby
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  progressDeadlineSeconds: 1800 # a new pod reads the whole journal before it is ready
  selector:
    matchLabels: {app.kubernetes.io/name: wattfall}
  template:
    metadata:
      labels: {app.kubernetes.io/name: wattfall}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
        prometheus.io/path: /metrics
    spec:
      # Or a Service named wattfall-http would set WATTFALL_HTTP_PORT to tcp://...
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels: {app.kubernetes.io/name: wattfall}
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels: {app.kubernetes.io/name: wattfall}
      containers:
        - name: service
          image: wattfall
          args: [service, $(SERVICE)]
          envFrom:
            - configMapRef: {name: wattfall}
          env:
            - name: SERVICE
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['app.kubernetes.io/component']"}
            - name: WATTFALL_KAFKA_USERNAME
              valueFrom:
                secretKeyRef: {name: wattfall, key: kafka-username}
            - name: WATTFALL_KAFKA_PASSWORD
              valueFrom:
                secretKeyRef: {name: wattfall, key: kafka-password}
            - name: WATTFALL_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: wattfall, key: redis-password}
          ports:
            - {name: health, containerPort: 8080}
          # Not /readyz: a restart would help neither a long catch-up nor a Kafka that is down.
          startupProbe:
            httpGet: {path: /healthz, port: health}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 5
            timeoutSeconds: 5
          resources: # no limit on CPU: a throttled service holds up every other
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: authority, mountPath: /etc/wattfall, readOnly: true}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
        - name: authority
          secret:
            secretName: wattfall
            optional: true # certificates from a public authority need no ca.crt
            items:
              - {key: ca.crt, path: ca.crt}
