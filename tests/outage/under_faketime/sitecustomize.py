"""Python loads this into each of the campaign's nodes, whose clocks are libfaketime's.

libfaketime 0.9.10 fails `time.sleep` with EINVAL when told to leave the monotonic clock alone.
"""

import threading
import time

time.sleep = threading.Event().wait
