from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law

def root_hazard_integrals(law: Law, ages: Array) -> Array: ...

PLAIN_RTOL: float

class RateKernel:
    @staticmethod
    def of_law(law: Law) -> RateKernel: ...
    @staticmethod
    def cyclic(
        *,
        coefficients: Array,
        amplitude: float,
        frequency: float,
        turns: float,
        landmarks: Array,
        end: float,
        overflows: bool,
    ) -> RateKernel: ...
    def values(self, ages: Array, rtol: float = ..., rule: int = ...) -> tuple[Array, float]: ...
