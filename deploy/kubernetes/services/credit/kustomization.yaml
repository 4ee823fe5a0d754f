resources: [../../template]
nameSuffix: -credit
labels:
  - pairs: {app.kubernetes.io/component: credit}
    includeSelectors: true
