"""Gets payment files to the bank, for `wattfall release` and the API. It runs outside the payments service.

The service decides on a release, in `bank/releasing.py`. A file is written from the journal's record of that, and from
nothing else.

- `sending.py` asks for a release and hands its file over exactly once. Start there.
- `pain001.py` is the file's format.
- `in_store.py` and `on_cluster.py` are the command's two ways to reach the books.
"""
