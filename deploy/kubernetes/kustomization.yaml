# The services of one market. Kafka, Redis, the namespace and the Secrets (see secret.example.yaml) are yours.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wattfall
resources:
  - services/intake
  - services/payments
  - services/auctions
  - services/balancing
  - services/statements
  - services/uplift
  - services/forecast
  - services/credit
  - services/valuation
  - services/gateway
images:
  - name: wattfall
    newName: registry.example/wattfall # where you pushed it
    newTag: 0.2.0
configMapGenerator: # its name ends in a hash, so a changed setting rolls the pods
  - name: wattfall
    envs: [settings.env]
