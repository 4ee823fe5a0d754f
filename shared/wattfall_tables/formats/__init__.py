"""From a file's bytes to text in rows and columns: CSV, workbooks and zips, and bounded XML, TOML and JSON."""
