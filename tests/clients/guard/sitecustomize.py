"""Ends a client program that looks up or calls any address but the test's own server.

Python imports this in every process that has this folder on its PYTHONPATH. The programs catch errors and try again, so
the attempt is also written to a file, by which the test fails.
"""

import os
import sys

_HOST, _PORT = "127.0.0.1", int(os.environ["GUARD_PORT"])


def _is_allowed(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg"):
        return arguments[1] == (_HOST, _PORT)
    if event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        return arguments[0] == _HOST
    return True


def _check(event, arguments):
    if not _is_allowed(event, arguments):
        with open(os.environ["GUARD_LOG"], "a") as log:
            print(event, arguments, file=log)
        os._exit(99)


sys.addaudithook(_check)
