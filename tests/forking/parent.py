"""Imports the whole product once, and forks it for each stand-in that calls. It ends when its input is closed."""

import atexit
import gc
import inspect
import marshal
import os
import pkgutil
import select
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from threading import Thread

ROOT = Path(__file__).parents[2]


def preload():
    for module in pkgutil.walk_packages([str(ROOT / "shared"), str(ROOT / "services")]):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    for library in ("faust.app.base", "faust.transport.drivers.aiokafka", "faust.worker", "typer.rich_utils"):
        import_module(library)
    # Faust inspects the caller of each `agent`, which resolves the path of every loaded module, once in a process.
    inspect.getmodule(sys._getframe(), "no such file")
    for library in ("faust.assignor", "faust.agents", "faust.tables", "faust.transport.conductor", "faust.web.drivers"):
        import_module(library)
    for kind in import_module("wattfall_core.events.base").event_types().values():
        kind.model_rebuild()
    gc.freeze()


def reap(*_):
    """Waiting for the forks makes their processor time count as the tests' own."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def next_caller(path):
    """Returns only in a fork."""
    signal.signal(signal.SIGCHLD, reap)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(path)
        listener.listen()
        print("ready", flush=True)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            line, _ = listener.accept()
            if not os.fork():
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                return line
            line.close()
    os._exit(0)


def watch(pid, line):
    """Pass the stand-in's signals on, kill the command if the stand-in is killed, and tell it the exit code."""

    def pass_on():
        with suppress(OSError):
            while number := line.recv(1):
                os.kill(pid, number[0])
            os.kill(pid, signal.SIGKILL)

    Thread(target=pass_on, daemon=True).start()
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    with suppress(OSError):
        line.send(bytes([code if code >= 0 else 128 - code]))
    os._exit(0)


def become_command(line):
    size, streams, *_ = socket.recv_fds(line, 4, 3)
    sys.argv, environment, folder = marshal.loads(line.recv(int.from_bytes(size), socket.MSG_WAITALL))
    if pid := os.fork():
        watch(pid, line)
    line.close()
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin, sys.stdout = os.fdopen(0, closefd=False), os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)


def leave():
    """The last exit handler. Taking so many modules apart would cost more than most commands do."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


code = 1
atexit.register(leave)
preload()
become_command(next_caller(sys.argv[1]))
try:
    import_module("wattfall.cli").main()
    code = 0
except SystemExit as ending:
    code = 1 if isinstance(ending.code, str) else ending.code or 0
    raise
