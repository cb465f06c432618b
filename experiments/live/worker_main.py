"""The entry point of a worker process: `python -m experiments.live.worker_main FOLDER DESCRIPTOR`.

It stands apart from `worker`, so that the process watches its parent before it begins the slow imports.
"""

import os
import shutil
import signal
import sys
import threading
from pathlib import Path


def _end_with_parent(folder: Path) -> None:
    """Wait until standard input closes, which means that the parent has died. Then remove the run's folder and exit."""
    while os.read(0, 4096):
        pass
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def main(folder: Path, descriptor: int) -> None:
    """Run a worker in the shared directory `folder`, with its end of the socket pair. It never returns."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stdout = sys.stderr  # for what a plug-in prints
    # In a thread, so that neither a slow import nor a busy plug-in keeps the process alive.
    threading.Thread(target=_end_with_parent, args=(folder,), daemon=True).start()
    import trio

    from experiments.live.worker import run_worker

    trio.run(run_worker, folder, descriptor)
    # Either the parent kills this process, or it is gone and the thread must still remove the folder.
    threading.Event().wait()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
