"""From a file's bytes to text in rows and columns: CSV, workbooks, zips, XML, TOML and MATPOWER cases."""
