resources: [../../template]
nameSuffix: -statements
labels:
  - pairs: {app.kubernetes.io/component: statements}
    includeSelectors: true
