from fastmaint._kernel.hybrid import HybridKernel
from fastmaint._types import Array

def still_running(kernel: HybridKernel, times: Array, passed: Array, ages: Array) -> Array: ...
