# What every service is. Each folder of ../services gives a copy its name, and may patch it.
resources: [deployment.yaml, disruption-budget.yaml]
