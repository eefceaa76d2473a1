from .csrc cimport fm_law
from .laws cimport Law
from .three_stage_rules cimport Rules

# The response to a minor defect, in the order of RESPONSES in the model.
cdef enum:
    HALVE, CONTINUE, REPAIR

# What has a downtime and a cost.
cdef enum:
    INSPECTION, PREVENTIVE, SEVERE_REPAIR, FAILURE, MINOR_REPAIR, EVENTS

cdef struct ThreeStage:
    const fm_law* normal
    const fm_law* minor
    const fm_law* severe
    const Rules* rules
    double detection
    int response
    double downtime[<int>EVENTS]
    double cost[<int>EVENTS]

# The measures of a policy, in the order of MEASURES in three_stage.pyx. The seven ways for a
# cycle to end stand from ENDINGS on.
cdef enum:
    AVAILABILITY, COST_RATE, CYCLE_LENGTH, CYCLE_DOWNTIME, CYCLE_COST, FAILURE_PROBABILITY
    EXPECTED_INSPECTIONS, MTBOF, AVAILABILITY_ERROR, COST_ERROR, CONVERGED, ENDINGS
    MEASURE_COUNT = 18

cdef int evaluate(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                  bint interruptible, double* measures) noexcept nogil


cdef class ThreeStageKernel:
    cdef ThreeStage model
    cdef Law normal, minor, severe
    cdef Rules rules
