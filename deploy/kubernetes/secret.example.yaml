# The shape of the Secret that the pods expect. It is not applied with the rest: keep the real one out of version control.
apiVersion: v1
kind: Secret
metadata:
  name: wattfall
  namespace: wattfall
stringData:
  kafka-username: wattfall
  kafka-password: replace-me
  redis-password: replace-me
  ca.crt: the PEM certificates of the authorities that signed Kafka's and Redis's
