"""A Prefect server for one run: `python -m scengen.flows.embedded_server`. It prints its port when ready.

Prefect's own temporary server outlives a run that is killed, and hears its Ctrl-C. This one does neither.
"""

import os
import socket
import threading
import time
from functools import partial

from scengen.engine.children import when_parent_ends

_SECONDS_TO_FLUSH = 5


def main() -> None:
    orphaned, started = threading.Event(), threading.Event()
    when_parent_ends(partial(_leave, orphaned, started))

    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True), log_level="error", lifespan="on"))
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    serving = threading.Thread(target=server.run, args=([listener],), daemon=True)
    # Two servers that set up one database together both fail.
    with FileLock(get_current_settings().home / "scengen-server.lock"):
        serving.start()
        while not server.started:
            if not serving.is_alive():
                os._exit(1)
            time.sleep(0.05)
    started.set()
    print(listener.getsockname()[1], flush=True)
    orphaned.wait()
    server.should_exit = True
    serving.join()
    os._exit(0)


def _leave(orphaned: threading.Event, started: threading.Event) -> None:
    orphaned.set()
    time.sleep(_SECONDS_TO_FLUSH if started.is_set() else 0)
    os._exit(0)


if __name__ == "__main__":
    main()
