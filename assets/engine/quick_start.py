"""Import this first, and only in a process that is Rynok's own: it tunes the libraries that are imported after it."""

import gc
import os
import sys

# Our dense matrices are small, and threads that spin while they wait take the cores from the workers and the writer.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The writer lets go of the interpreter's lock in every call to Arrow, and by default waits up to 5 ms to get it back.
sys.setswitchinterval(0.0005)

# Importing makes millions of objects and no garbage, and by default the collector goes over them again and again.
gc.set_threshold(50_000, 10, 10)
