"""`python -m operations.child MODULE ARGUMENTS` runs one of the child processes of `serve`."""

import ctypes
import runpy
import signal
import sys

PR_SET_PDEATHSIG = 1

if __name__ == "__main__":
    if sys.platform == "linux":
        # Exit when the parent dies, even by SIGKILL, so that nothing is left holding the port or taking tasks.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
