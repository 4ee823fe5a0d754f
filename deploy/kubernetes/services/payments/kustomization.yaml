resources: [../../template]
nameSuffix: -payments
labels:
  - pairs: {app.kubernetes.io/component: payments}
    includeSelectors: true
