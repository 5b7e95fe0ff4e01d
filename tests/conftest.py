import os

# The test workers already fill the cores, and threads on top of them only fight.
os.environ.setdefault("OMP_NUM_THREADS", "1")
