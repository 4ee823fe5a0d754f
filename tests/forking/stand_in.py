"""Stands in for one call of the command. It imports little, so that it starts at once."""

import _signal as signal
import _socket as socket
import marshal
import os
import sys

line = socket.socket(socket.AF_UNIX)
line.connect(os.path.dirname(__file__) + "/socket")  # noqa: PTH120
streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
request = marshal.dumps((sys.argv, dict(os.environ), os.getcwd()))  # noqa: PTH109
line.sendmsg([len(request).to_bytes(4)], [(socket.SOL_SOCKET, socket.SCM_RIGHTS, streams)])
line.sendall(request)
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCONT, signal.SIGTSTP):
    signal.signal(number, lambda it, _: line.send(bytes([signal.SIGSTOP if it == signal.SIGTSTP else it])))
os._exit(line.recv(1)[0])
