"""The matrix of lagged signed events, applied by FFT and never formed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from impactlib.events import Events
from impactlib.moments.sums import chunks


class History:
    """Row ``t`` holds ``x[p][t - n]`` for both types and ``n = 0..max_lag``.

    Days are laid end to end with ``max_lag`` zeros before each, so none sees the one before.
    Two other ``series`` may stand in for ``x``.
    """

    def __init__(self, events: Events, max_lag: int, *series: NDArray) -> None:
        self.max_lag, self.days = max_lag, list(events.sessions())
        self.width = max(1024, 1 << (6 * max_lag).bit_length())
        self.step = self.width - max_lag
        self.count = max(1, -(-(len(events) + max_lag * len(self.days)) // self.step))
        self.chunks = chunks(self.count, self.width)
        if not series:
            x_c = events.sign * events.changed
            series = events.sign - x_c, x_c
        self.spectra = self.transform(*series)

    @cached_property
    def single(self) -> History:
        """The same matrix in single precision, which is applied in half the time."""
        rough = copy(self)
        rough.spectra = self.spectra.astype(np.complex64)
        return rough

    def transform(self, *series: NDArray) -> NDArray:
        """Spectra by series, window and frequency."""
        spectra = np.empty((len(series), self.count, self.width // 2 + 1), complex)
        for spectrum, windows in zip(spectra, map(self._windows, series), strict=True):
            for chunk in self.chunks:
                np.fft.rfft(windows[chunk].astype(float), out=spectrum[chunk])
        return spectra

    def rows(self, values: NDArray) -> NDArray:
        """One value an event, in windows that line up with a convolution's valid part."""
        windows = self._windows(values).copy()
        windows[:, : self.max_lag] = 0
        return windows

    def convolve(self, kernel: NDArray) -> NDArray:
        """The matrix times a kernel: one value an event."""
        laid = np.concatenate([rows[:, self.max_lag :] for rows in self._filter(kernel)]).ravel()
        parts = [laid[self._place(i, day, 0)] for i, day in enumerate(self.days)]
        return np.concatenate([np.empty(0), *parts])

    def correlate(self, rows: NDArray, spectra: NDArray) -> NDArray:
        """The transposed matrix of these spectra times ``rows``: a value for each type and lag."""
        return self._correlate((rows[chunk] for chunk in self.chunks), spectra)

    def normal(self, kernel: NDArray, weights: NDArray) -> NDArray:
        """Convolve, weight the rows and correlate, in one pass over the data."""
        parts = zip(self._filter(kernel), self.chunks, strict=True)
        weighted = (np.multiply(rows, weights[chunk], out=rows) for rows, chunk in parts)
        return self._correlate(weighted, self.spectra)

    def _place(self, index: int, day: slice, lead: int) -> slice:
        shift = lead + index * self.max_lag
        return slice(day.start + shift, day.stop + shift)

    def _windows(self, values: NDArray) -> NDArray:
        laid = np.zeros(self.count * self.step + self.max_lag, values.dtype)
        for index, day in enumerate(self.days):
            laid[self._place(index, day, self.max_lag)] = values[day]
        return sliding_window_view(laid, self.width)[:: self.step]

    def _filter(self, kernel: NDArray) -> Iterator[NDArray]:
        spectrum = fft.rfft(kernel, self.width, norm="forward").astype(self.spectra.dtype)
        for chunk in self.chunks:
            mixed = self.spectra[0, chunk] * spectrum[0]
            mixed += self.spectra[1, chunk] * spectrum[1]
            yield fft.irfft(mixed, norm="forward")

    def _correlate(self, parts: Iterable[NDArray], spectra: NDArray) -> NDArray:
        """To correlate is to convolve with the rows reversed, and read the result backwards."""
        total = np.zeros((2, self.width // 2 + 1), complex)
        for rows, chunk in zip(parts, self.chunks, strict=True):
            backwards = fft.rfft(rows[:, ::-1])
            total += [(x * backwards).sum(axis=0) for x in spectra[:, chunk]]
        return fft.irfft(total)[:, : -self.max_lag - 2 : -1]
