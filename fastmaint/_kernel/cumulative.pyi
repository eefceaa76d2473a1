from fastmaint._kernel.laws import Law
from fastmaint._types import Array

def limited_means(law: Law, ages: Array) -> Array: ...
