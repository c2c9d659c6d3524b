"""Type aliases shared by the whole library."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

#: One value per bin: a NumPy scalar for a single bin, else an array of the bins' shape.
Values: TypeAlias = Any

#: A symbolic PyTensor variable. PyTensor's own annotations differ between the two stacks.
Tensor: TypeAlias = Any
