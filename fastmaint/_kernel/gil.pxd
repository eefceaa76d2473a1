"""Release the GIL only once a job has turned out long.

Winning the GIL back from a busy thread takes longer than a short job does.
"""

from .clib cimport INFINITY

cdef extern from "Python.h":
    ctypedef struct PyThreadState
    PyThreadState* PyEval_SaveThread() nogil
    void PyEval_RestoreThread(PyThreadState* state) nogil

cdef enum:
    SHORT_JOB = 1 << 14  # points of a law: about 0.1 ms, which is what a switch of threads costs

cdef struct GilHold:
    bint holding
    double until  # the count of work at which the GIL is released
    PyThreadState* released


cdef inline void keep_gil(GilHold* gil, double work) noexcept:
    """Start a job at this count of work. `regain_gil` must end it."""
    gil[0] = GilHold(holding=True, until=work + SHORT_JOB, released=NULL)


cdef inline void release_gil_if_long(GilHold* gil, double work) noexcept nogil:
    if gil.holding and work > gil.until:
        gil.holding, gil.released = False, PyEval_SaveThread()


cdef inline void regain_gil(GilHold* gil) noexcept nogil:
    if gil.released != NULL:
        PyEval_RestoreThread(gil.released)
    gil[0] = GilHold(holding=False, until=INFINITY, released=NULL)
