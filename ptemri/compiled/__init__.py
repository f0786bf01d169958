"""All that touches the internals of numba or LLVM: the decorators, the kernel cache and vectors."""
