apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: wattfall
spec:
  minAvailable: 1 # a turn waits for every service
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: wattfall}
