# cython: boundscheck=False, wraparound=False, cdivision=True
"""The inner loops of the moving averages.

A window's sum is the difference of two running sums, so it depends on no later value.
"""

from libc.math cimport NAN, fabs

import numpy as np


cdef struct Window:
    double entered
    double left
    Py_ssize_t count


cdef inline double moved(Window* window, double entering, double leaving) noexcept nogil:
    """The mean of the known values after one more step."""
    if entering == entering:
        window.entered += entering
        window.count += 1
    if leaving == leaving:
        window.left += leaving
        window.count -= 1
    return (window.entered - window.left) / window.count if window.count else NAN


cdef inline double at(const double* values, Py_ssize_t i) noexcept nogil:
    return values[i] if i >= 0 else NAN


cdef inline double place(const double* values, Py_ssize_t i) noexcept nogil:
    return <double>i if i >= 0 and values[i] == values[i] else NAN


def trailing_mean(const double[::1] values, Py_ssize_t length, Py_ssize_t apart):
    cdef Py_ssize_t i, turn = 0
    cdef Window only = Window(0, 0, 0)
    if min(length, apart) < 1:
        raise ValueError("A window needs a length and a step.")
    cdef Window[::1] windows = np.zeros(apart, np.dtype("d,d,p", align=True))
    means = np.empty(values.shape[0])
    cdef double[::1] out = means
    with nogil:
        if apart == 1:  # Its sums stay in registers.
            for i in range(values.shape[0]):
                out[i] = moved(&only, values[i], at(&values[0], i - length))
        else:
            for i in range(values.shape[0]):
                out[i] = moved(&windows[turn], values[i], at(&values[0], i - length * apart))
                turn = turn + 1 if turn + 1 < apart else 0
    return means


def any_recent(const unsigned char[:] flags, Py_ssize_t length):
    cdef Py_ssize_t i, until = 0
    recent = np.empty(flags.shape[0], np.uint8)
    cdef unsigned char[::1] out = recent
    with nogil:
        for i in range(flags.shape[0]):
            if flags[i]:
                until = i + length
            out[i] = i < until
    return recent.view(bool)


def level_and_fall(
    const double[::1] rhythm,
    const unsigned char[::1] dropped,
    Py_ssize_t narrow,
    Py_ssize_t wide,
    Py_ssize_t centre,
    Py_ssize_t history,
):
    """A rhythm's height and its negative slope, each times the other's mean size over `history`.

    The slope runs from the mean of the `wide` window to that of the `narrow` one, over the distance
    between their known samples. The height is half way between them, less the mean of `centre`.
    """
    cdef Py_ssize_t i, samples = rhythm.shape[0]
    cdef Window[7] windows
    cdef double recent, earlier, usual, apart, level, fall
    if dropped.shape[0] != samples or min(samples, narrow, wide, centre, history) < 1:
        raise ValueError("Each sample needs a flag, and each window a length.")
    scaled = np.empty((2, samples))
    cdef double[:, ::1] out = scaled
    # The sizes of the last `history` levels and falls, as a ring.
    cdef double[:, ::1] sizes = np.full((history, 2), np.nan)
    cdef Py_ssize_t oldest = 0
    cdef const double* values = &rhythm[0]
    with nogil:
        for i in range(7):
            windows[i] = Window(0, 0, 0)
        for i in range(samples):
            recent = moved(&windows[0], values[i], at(values, i - narrow))
            earlier = moved(&windows[1], values[i], at(values, i - wide))
            usual = moved(&windows[2], values[i], at(values, i - centre))
            apart = moved(&windows[3], place(values, i), place(values, i - narrow))
            apart -= moved(&windows[4], place(values, i), place(values, i - wide))
            level = NAN if dropped[i] else (recent + earlier) / 2 - usual
            fall = NAN if dropped[i] or apart == 0 else -((recent - earlier) / apart)
            out[0, i] = level * moved(&windows[5], fabs(fall), sizes[oldest, 1])
            out[1, i] = fall * moved(&windows[6], fabs(level), sizes[oldest, 0])
            sizes[oldest, 0], sizes[oldest, 1] = fabs(level), fabs(fall)
            oldest = oldest + 1 if oldest + 1 < history else 0
    return scaled
