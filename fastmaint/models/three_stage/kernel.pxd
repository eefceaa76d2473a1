from fastmaint._kernel.laws cimport Law
from fastmaint._kernel.prices cimport Measures, PriceList

from .ledger cimport UPTIME, ThreeStage
from .rules cimport Rules

# All doubles, so that the whole is a column of them.
cdef struct Outcome:
    Measures measures
    double endings[<int>UPTIME]  # their chances, which are the first totals of the ledger
    double false_alarm

cdef int evaluate(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                  bint interruptible, Outcome* outcome) noexcept nogil


cdef class ThreeStageKernel:
    cdef ThreeStage model
    cdef PriceList prices
    cdef Law normal, minor, severe
    cdef Rules rules
