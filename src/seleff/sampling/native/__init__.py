"""A short way from PyTensor's rewritten graph to machine code, for the common operations.

PyTensor's Numba backend compiles several nested functions for each node, and takes 5 to 45 s for
one of our models. Here each node is a plain loop in one LLVM function, which takes under a second.
A graph with any other operation raises `UnsupportedError`, and goes to Numba as usual.
"""
