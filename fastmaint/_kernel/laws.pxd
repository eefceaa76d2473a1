from .clib cimport uint64_t
from .csrc cimport FM_EXPONENTIAL, fm_kernels, fm_law, fm_random, fm_row

cdef enum:
    CALLBACK_WORK = 100  # a call into SciPy, per point, beside a built-in law

cdef const fm_kernels* simd

cdef fm_law* new_law(int count, int borrowed) noexcept nogil
cdef void set_law(fm_law* law, const fm_row* rows) noexcept nogil
cdef void set_functions(fm_law* law, const fm_row* rows) noexcept nogil
cdef fm_law* new_competing(const fm_law** modes, int count) noexcept nogil
cdef void seed_stream(fm_random* random, uint64_t key, uint64_t stream) noexcept nogil
cdef double survival(const fm_law* law, double age) noexcept nogil


cdef class Law:
    cdef fm_law* law
    cdef tuple owned  # what the law points into


cdef inline double last_landmark(const fm_law* law) noexcept nogil:
    return law.landmark[law.landmarks - 1]


cdef inline bint is_memoryless(const fm_law* law) noexcept nogil:
    return law.count == 1 and law.components.kind == FM_EXPONENTIAL and not law.irregular


cdef inline int power_after(const fm_law* law, double age) noexcept nogil:
    """Return the change of variable for a shifted component that starts at this age, or 1."""
    cdef int k, m, power = 1
    if law != NULL and law.irregular:
        for k in range(law.count):
            if law.components[k].support[0] == age:
                power = max(power, law.components[k].start_power)
            for m in range(law.components[k].mode_count):
                power = max(power, power_after(law.components[k].modes[m], age))
    return power


cdef inline double work_per_point(const fm_law* law) noexcept nogil:
    """Return the rough time that one point takes, in those of a built-in law."""
    return law.count + (CALLBACK_WORK if law.calls_back else 1 if law.irregular else 0)
