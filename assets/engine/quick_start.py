"""Import this first, and only in a process that is Rynok's own: it makes the imports after it quicker."""

import gc

# Importing makes millions of objects and no garbage, and by default the collector goes over them again and again.
gc.set_threshold(50_000, 10, 10)
