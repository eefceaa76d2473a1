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

cdef struct Patience:
    bint holding
    double until  # the count of work at which the GIL is released
    PyThreadState* released


cdef inline void keep_gil(Patience* patience, double work) noexcept:
    """Start a job at this count of work. `regain_gil` must end it."""
    patience[0] = Patience(holding=True, until=work + SHORT_JOB, released=NULL)


cdef inline void release_gil_if_long(Patience* patience, double work) noexcept nogil:
    if patience.holding and work > patience.until:
        patience.holding, patience.released = False, PyEval_SaveThread()


cdef inline void regain_gil(Patience* patience) noexcept nogil:
    if patience.released != NULL:
        PyEval_RestoreThread(patience.released)
    patience[0] = Patience(holding=False, until=INFINITY, released=NULL)
