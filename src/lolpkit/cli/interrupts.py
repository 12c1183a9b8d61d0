"""Stop a command promptly on Ctrl-C, whatever it is doing.

Python handles a signal only between bytecodes, and one call of FLINT or LAPACK can last minutes.
A KeyboardInterrupt can also be swallowed by a library that is importing or compiling. So the
command runs in a child process that ignores Ctrl-C, and its parent only waits. On Ctrl-C the parent
closes a pipe, at which a thread of the child cleans up and exits. If native code holds the global
interpreter lock, that thread cannot run, and the parent kills the child.
"""

import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

INTERRUPTED = 130  # A shell reports SIGINT with this code.

_GRACE = 0.75  # The child has this many seconds to clean up.
_RESTORE_TERMINAL = b"\r\x1b[2K\x1b[?25h"  # This erases the progress bar and shows the cursor.


def supervise() -> None:
    """Fork, and return only in the child. The parent exits as the child does, or on Ctrl-C."""
    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_default or threading.active_count() > 1:
        return  # The caller has chosen to ignore Ctrl-C, or is a larger program.
    signal.signal(signal.SIGINT, _interrupt_once)
    if not hasattr(os, "fork"):
        return

    # Signals wait until each process has its handlers.
    stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, stops)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it is ignored, the exit code is lost.
    reading, writing = os.pipe()
    try:
        child = os.fork()
    except OSError:  # No process can be started, so the command runs unsupervised.
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return
    if child:
        _wait_for(child, writing, stops)
    os.close(writing)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Worker processes inherit this.
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    threading.Thread(target=_exit_when_closed, args=(reading,), daemon=True).start()


def _interrupt_once(*_: object) -> NoReturn:
    """Raise KeyboardInterrupt, and keep a second Ctrl-C from disturbing the cleanup."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


def _wait_for(child: int, pipe: int, stops: set[signal.Signals]) -> NoReturn:
    """Wait for the child process, and exit as it did.

    On one of the signals ``stops``, close ``pipe`` to tell the child to exit, and kill it if it has
    not done so after the grace period.
    """
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            os.close(pipe)
            signal.setitimer(signal.ITIMER_REAL, _GRACE)

    def kill(*_: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)

    signal.signal(signal.SIGALRM, kill)
    for number in stops:
        if signal.getsignal(number) is not signal.SIG_IGN:  # nohup ignores SIGHUP
            signal.signal(number, stop)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.setitimer(signal.ITIMER_REAL, 0)
    if received:
        code = INTERRUPTED if received[0] == signal.SIGINT else -received[0]
        with suppress(OSError):
            if os.isatty(2):
                os.write(2, _RESTORE_TERMINAL)
    if code < 0:  # The caller should see which signal ended the command.
        with suppress(OSError):  # SIGKILL has no handler to reset
            signal.signal(-code, signal.SIG_DFL)
        signal.raise_signal(-code)
    os._exit(code if code >= 0 else 128 - code)


def _exit_when_closed(pipe: int) -> NoReturn:
    """Wait until the parent closes the pipe or dies. Then remove drafts, kill workers and exit."""
    os.read(pipe, 1)
    try:
        # The main thread is still running, and would report the loss of its workers or its draft.
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, 1)
        os.dup2(silence, 2)
        # A module that is not yet fully imported has nothing to clean up.
        with suppress(KeyError, AttributeError):
            sys.modules["lolpkit.support.output"].abandon_drafts()
        with suppress(KeyError, AttributeError):
            workers = sys.modules["multiprocessing"].active_children()
            for worker in workers:
                worker.kill()
            for worker in workers:
                worker.join()
    finally:
        os._exit(INTERRUPTED)
