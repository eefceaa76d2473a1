# What the kernel uses of the C library. Add to it rather than cimport from `libc`: Cython reads
# those long files again for every module, which is a tenth of its time.

cdef extern from "<float.h>":
    const double DBL_EPSILON

cdef extern from "<math.h>" nogil:
    const double M_PI "3.141592653589793"  # strict C has no such constant
    const float INFINITY, NAN
    double ceil(double)
    double copysign(double, double)
    double cos(double)
    double erfc(double)
    double exp(double)
    double expm1(double)
    double fabs(double)
    double floor(double)
    double fmod(double, double)
    double hypot(double, double)
    bint isfinite(long double)
    double log(double)
    double log1p(double)
    double pow(double, double)
    double rint(double)
    double round(double)
    double sqrt(double)
    double tgamma(double)

cdef extern from "<stdint.h>":
    ctypedef unsigned long long uint64_t

cdef extern from "<stdlib.h>" nogil:
    void free(void*)
    void* malloc(size_t)
    void qsort(void*, size_t, size_t, int (*)(const void*, const void*))
    void* realloc(void*, size_t)

cdef extern from "<string.h>" nogil:
    int memcmp(const void*, const void*, size_t)
    void* memcpy(void*, const void*, size_t)
    void* memset(void*, int, size_t)
