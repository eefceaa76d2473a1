"""Press Ctrl-C at each moment of a threaded job in turn, and print how many presses ended one.

Python raises KeyboardInterrupt as a function begins, or as one written in C returns. A profiler is
called at just those moments. If a thread is left waiting, this script never ends.
"""

import itertools
import sys
import time

from fastmaint._core import threads


def job():
    return list(threads.in_order(time.sleep, [0.001] * 4, 2))


def is_interrupted_at(moment):
    moments = itertools.count()

    def press(frame, event, argument):
        if event in {"call", "c_return"} and next(moments) == moment:
            raise KeyboardInterrupt

    try:
        sys.setprofile(press)
        job()
        sys.setprofile(None)
    except KeyboardInterrupt:
        return True
    except RuntimeError as error:  # as Thread.start may report it
        return isinstance(error.__context__, KeyboardInterrupt)
    return False


job()  # so that no import is interrupted
sys.stdout.write(str(next(n for n in itertools.count() if not is_interrupted_at(n))))
