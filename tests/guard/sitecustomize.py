"""Loaded by each process that a test starts: refuses, and records, any step beyond loopback."""

import os
import sys

LOCAL = ("127.0.0.1", "::1", "localhost")


def guard(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else LOCAL[0]
    elif event == "socket.getaddrinfo":
        host = arguments[0] or LOCAL[0]
    else:
        return
    if host not in LOCAL:
        with open(os.environ["ACLMIN_TEST_ESCAPES"], "a") as record:
            print(event, host, file=record)
        raise OSError(f"{host} is not loopback")


sys.addaudithook(guard)
