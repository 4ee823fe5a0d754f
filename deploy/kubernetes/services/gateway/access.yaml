# Only the gateway's pods are given the API keys' hashes and the webhooks' secrets.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wattfall
spec:
  template:
    spec:
      containers:
        - name: service
          env:
            - {name: WATTFALL_KEYS_FILE, value: /etc/wattfall-gateway/keys.json}
            - {name: WATTFALL_WEBHOOKS_FILE, value: /etc/wattfall-gateway/webhooks.toml}
            - {name: WATTFALL_SECURE_COOKIE, value: "true"}
            - {name: WATTFALL_SNAPSHOT_DIR, value: /var/cache/wattfall}
          volumeMounts:
            - {name: access, mountPath: /etc/wattfall-gateway, readOnly: true}
            - {name: studies, mountPath: /var/cache/wattfall}
      volumes:
        - name: access
          secret: {secretName: wattfall-gateway}
        - name: studies
          emptyDir: {sizeLimit: 8Gi} # credit with its portfolios, for what-ifs
        - name: tmp
          emptyDir: {sizeLimit: 8Gi} # the reports' indexes
