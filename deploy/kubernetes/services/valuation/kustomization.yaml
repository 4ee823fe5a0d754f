resources: [../../template]
nameSuffix: -valuation
labels:
  - pairs: {app.kubernetes.io/component: valuation}
    includeSelectors: true
replicas: # all are active, and share the firms: 1, 2, 3, 4, 6 or 12 have even shares
  - {name: wattfall, count: 4}
