"""What a page takes for granted, and which blocks are not run. A page that is not named here is run whole."""

_STARTER = "wattfall init my-market && wattfall run my-market --until 2025-02-28"

# Commands that are run before a page. It is skipped if they need ERCOT's public files, and those are not there.
GIVEN = {
    "adders.md": """
        mkdir prices && ln -s "$PUBLIC"/prices/*_202[2-6].xlsx prices && ln -s "$PUBLIC"/path-adders .
        printf 'date,source,sink,block\\n2025-03-05,HB_SOUTH,HB_NORTH,PeakWE\\n' > paths.csv
    """,
    "api.md": _STARTER,
    "credit.md": """
        mkdir desk && ln -s "$PUBLIC"/prices/*_202[1-5].xlsx desk
        ln -s "$PUBLIC"/auction-results/*_2025.2nd6.* desk/results.csv
    """,
    "documents.md": 'ln -s "$PUBLIC"/calendars/CRRActivityCalendar* schedule.xlsx',
    "operations.md": _STARTER,  # so its backup is a store's; tests/cluster/test_service.py has a cluster's
}

# The page, or * for any; words in the block; and why it is not run. Its commands and flags are still looked up.
NOT_RUN = [
    ("*", "make benchmark", "Benchmarks take minutes, and need a quiet machine"),
    ("*", "docker ", "CI has no Docker engine. tests/cluster/test_deployment.py runs the compose file's commands"),
    ("*", "kubectl ", "CI has no Kubernetes. tests/cluster/test_security.py runs the manifests' commands"),
    ("README.md", "make test", "It would run itself. tests/commands/test_demo.py plays the demo"),
    ("README.md", "make cluster-up", "It needs Java, and so has a test of its own beside the pages'"),
    (
        "dashboard.md",
        "demo --serve",
        "The demo is slow to play. tests/commands/test_demo.py plays it, and serves it when asked",
    ),
    (
        "deployment.md",
        "make cluster-up",
        "It is the README's block with another market, and a cluster is slow to start",
    ),
    ("topics.md", "make cluster-up", "tests/cluster/test_client.py runs it on the tests' own Kafka"),
    ("webhooks.md", "standardwebhooks", "It is a part of a receiver. tests/receivers.py verifies in the same way"),
]
