"""What a page takes for granted, and which blocks are not run. A page that is not named here is run whole."""

# Commands that are run before a page. It is skipped if they need ERCOT's public files, and those are not there.
GIVEN = {
    "adders.md": """
        mkdir prices && ln -s "$PUBLIC"/prices/*_202[2-6].xlsx prices && ln -s "$PUBLIC"/path-adders .
        mkdir auction-results && ln -s "$PUBLIC"/auction-results/*_2025.2nd6.* auction-results
    """,
    "credit.md": """
        mkdir desk && ln -s "$PUBLIC"/prices/*_202[1-5].xlsx desk
        ln -s "$PUBLIC"/auction-results/*_2025.2nd6.* desk/results.csv
    """,
    "value.md": """
        mkdir marks && ln -s "$PUBLIC"/desk/*ShadowPrices_2027* marks
        mkdir results && ln -s "$PUBLIC"/auction-results/*_2027.2nd6.* results
    """,
    "risk.md": """
        mkdir firm && ln -s "$PUBLIC"/prices/*_2021.xlsx "$PUBLIC"/holdings/* "$PUBLIC"/Settlement_Points* firm
    """,
    # So its backup is a store's. tests/cluster/test_service.py has a cluster's.
    "operations.md": "wattfall init my-market && wattfall run my-market --until 2025-02-28",
}

SLOW = ("credit.md",)  # it plays a real auction on five years of prices

# The page, or * for any; words in the block; and why it is not run. Its commands and flags are still looked up.
NOT_RUN = [
    (
        "*",
        "docker ",
        "CI has no Docker engine or Kubernetes. tests/cluster/test_deployment.py runs the files' commands",
    ),
    ("README.md", "make test", "It would run itself. tests/commands/test_demo.py plays the demo"),
    ("README.md", "wattfall desk my-files", "It needs your files. The page on risk runs it on ERCOT's"),
    ("folder.md", "import gridstatus", "It downloads. tests/desk/test_folder.py reads a frame of its columns"),
    ("engineer.md", "openapi-python-client", "It installs a package. tests/test_generated_client.py runs its example"),
    ("engineer.md", "make cluster-up", "It needs Java, and so has a test of its own beside the pages'"),
]
