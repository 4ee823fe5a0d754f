resources: [../../template]
nameSuffix: -forecast
labels:
  - pairs: {app.kubernetes.io/component: forecast}
    includeSelectors: true
