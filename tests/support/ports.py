"""Ports for servers that bind them later, or again after a restart."""

import socket
import sys

_held = []


def reserved_port():
    """Linux gives a bound port to nobody who asks for any, yet lets a server with SO_REUSEADDR listen on it."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port = holder.getsockname()[1]
    if sys.platform == "linux":
        _held.append(holder)
    else:
        holder.close()
    return port
