resources: [../../template]
nameSuffix: -auctions
labels:
  - pairs: {app.kubernetes.io/component: auctions}
    includeSelectors: true
