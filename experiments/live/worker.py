"""A node process of `trustmeter live`: `python -m experiments.live.worker FOLDER FD`.

It takes the turns that its parent sends over the socket FD. Its standard input closes only if the parent dies.
"""

import os
import shutil
import signal
import sys
import threading
from pathlib import Path


def _end_with_parent(folder: Path) -> None:
    """In a thread, so that neither a slow import nor a busy plug-in keeps the process alive."""
    while os.read(0, 4096):
        pass
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def main(folder: Path, descriptor: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stdout = sys.stderr  # for what a plug-in prints
    threading.Thread(target=_end_with_parent, args=(folder,), daemon=True).start()
    import trio

    from experiments.live.following import follow_orders

    trio.run(follow_orders, folder, descriptor)
    # The parent has the last word: it kills this process, or is gone and leaves the folder to the thread.
    threading.Event().wait()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
