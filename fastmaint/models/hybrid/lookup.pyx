"""Read a policy's totals from the tables of its batch. tables.py makes those."""

from fastmaint._kernel.clib cimport INFINITY
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.windows cimport FOUND

from .ledger cimport Ledger


cdef inline Py_ssize_t last_up_to(const double* rising, Py_ssize_t count, double x) noexcept nogil:
    """Return the place of the last value that is at most x, or else 0."""
    cdef Py_ssize_t place = 0, half
    while count > 1:
        half = count >> 1
        place += half if rising[place + half] <= x else 0
        count -= half
    return place


cdef inline double centred(double x, double low, double high) noexcept nogil:
    return (2 * x - low - high) / (high - low)


cdef inline Ledger ledger_of(const double* row) noexcept nogil:
    return Ledger(failures=max(row[0], 0.0), replacements=max(row[1], 0.0),
                  defective_time=max(row[2], 0.0), good_time=max(row[3], 0.0),
                  inspections=max(row[4], 0.0))


cdef bint look_up_inspections(const Tables* t, double count, double interval,
                              Account* account) noexcept nogil:
    """Write the account after so many even inspections, and tell whether the table has it."""
    cdef double[8] row
    if not (t.pieces and 1 <= count <= t.most_inspections):
        return False
    cdef Py_ssize_t piece = last_up_to(t.shortest, t.pieces, interval)
    cdef Py_ssize_t entry = piece * t.most_inspections + <Py_ssize_t>count - 1
    cdef double place = centred(interval, t.shortest[piece], t.longest[piece])
    if not (t.shortest[piece] <= interval <= t.longest[piece]
            and t.ledger_errors[8 * entry] < INFINITY):
        return False
    simd.polynomials(t.ledgers + 2 * entry * POLYNOMIALS, 1, 0, place, row)
    simd.polynomials(t.ledgers + (2 * entry + 1) * POLYNOMIALS, 1, 0, place, row + 4)
    account.value, account.error = ledger_of(row), ledger_of(t.ledger_errors + 8 * entry)
    return True


cdef bint look_up_windows(const Tables* t, Window* windows, int count) noexcept nogil:
    """Do as integrate_windows for the windows of one stop, and tell whether the table has them.

    Each is what the stop meets from its start on, less what it meets from the next one's.
    """
    cdef Window* w = windows + count - 1
    cdef double age = w.start + w.width
    cdef double[4] sound, onwards, later = [0, 0, 0, 0], later_error = [0, 0, 0, 0]
    cdef const double* errors
    cdef Py_ssize_t cell
    cdef int i, k
    if not (t.end_cells and t.end_edges[0] <= age <= t.end_edges[t.end_cells]):
        return False
    cdef Py_ssize_t end = last_up_to(t.end_edges, t.end_cells, age)
    cdef double place = centred(age, t.end_edges[end], t.end_edges[end + 1])
    for i in range(count - 1, -1, -1):
        w = windows + i
        cell = last_up_to(t.start_edges, t.start_cells, w.start)
        errors = t.window_errors + 4 * (cell * t.end_cells + end)
        if not (errors[0] < INFINITY and w.start <= (t.start_edges[cell + 1] if cell else 0)):
            return False
        simd.polynomials(t.windows + (cell * t.end_cells + end) * FM_TERMS * POLYNOMIALS, FM_TERMS,
                         centred(w.start, t.start_edges[cell], t.start_edges[cell + 1]), place,
                         onwards)
        for k in range(4):
            w.value[k], w.error[k] = max(onwards[k] - later[k], 0.0), errors[k] + later_error[k]
            later[k], later_error[k] = onwards[k], errors[k]
    simd.polynomials(t.survivals + end * POLYNOMIALS, 1, 0, place, sound)
    w = windows + count - 1
    w.sf_end = max(sound[0], 0.0)
    w.error[FOUND] += sound[1]  # a sound part is booked wherever a found one is
    return True
