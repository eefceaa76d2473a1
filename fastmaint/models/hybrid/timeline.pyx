"""How a hybrid cycle unfolds over age, for the forecast.

A part's state at an age is what a stop there would meet. So each age is taken as the age limit of
the inspections before it.
"""

from fastmaint._kernel.quadrature cimport GAUSS
from fastmaint._kernel.status cimport check
from fastmaint._kernel.windows cimport FOUND, close_process

from .kernel cimport HybridKernel
from .ledger cimport SOUND
from .stops cimport Inspector, Schedule, Stop, meet_stops, open_inspector, set_tolerance

import numpy as np

cdef double RTOL = 1e-9  # far finer than the lattice of a forecast, which reads these chances


def still_running(HybridKernel kernel, const double[::1] times, const double[::1] passed,
                  const double[::1] ages):
    """Return the chances of running sound, and with a defect, at each age.

    passed[i] of the inspections at `times` are behind a part of age ages[i].
    """
    cdef Inspector inspector
    cdef Schedule schedule = Schedule(count=0, interval=0, age=0, times=NULL)
    cdef Stop stop
    cdef double index
    cdef Py_ssize_t i
    cdef int status
    result = np.empty((2, ages.shape[0]))
    cdef double[:, ::1] out = result
    if times.shape[0]:
        schedule.times = &times[0]
    with nogil:
        open_inspector(&inspector, &kernel.model, 0, GAUSS, True)
        status = set_tolerance(&inspector, RTOL, times.shape[0])
        for i in range(ages.shape[0]):
            schedule.count, schedule.age, index = passed[i], ages[i], passed[i] + 1
            status = status or meet_stops(&inspector, &schedule, &index, 1, &stop)
            if status:
                break
            out[0, i], out[1, i] = stop.value[SOUND], stop.value[FOUND]
        close_process(&inspector.process)
    check(status)
    return result
