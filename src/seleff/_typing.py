"""Type aliases shared by the whole library."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

#: One value per bin: an array of the bins' shape. A single bin gives a NumPy scalar, which has an
#: array's methods and is also a float; the union with Any lets a type checker allow for that.
Values: TypeAlias = NDArray[Any] | Any

#: A symbolic PyTensor variable. PyTensor's own annotations differ between the two stacks.
Tensor: TypeAlias = Any
