"""Small linear systems inside kernels. numba's LAPACK bindings are slow to compile."""

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel


@kernel
def solve(matrix: Floats, vector: Floats) -> float:
    """Overwrite `vector` with the solution, and spoil `matrix`. The result is its determinant's modulus."""
    size, determinant = len(vector), 1.0
    for pivot in range(size):
        largest = pivot
        for row in range(pivot + 1, size):
            if abs(matrix[row, pivot]) > abs(matrix[largest, pivot]):
                largest = row
        vector[pivot], vector[largest] = vector[largest], vector[pivot]
        for column in range(pivot, size):
            matrix[pivot, column], matrix[largest, column] = matrix[largest, column], matrix[pivot, column]
        for row in range(size):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                vector[row] -= factor * vector[pivot]
                for column in range(pivot, size):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size):
        vector[row] /= matrix[row, row]
        determinant *= abs(matrix[row, row])
    return determinant
