resources: [../../template]
nameSuffix: -uplift
labels:
  - pairs: {app.kubernetes.io/component: uplift}
    includeSelectors: true
