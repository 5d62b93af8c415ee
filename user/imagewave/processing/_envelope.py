"""The Hilbert transform of traces, and with it their envelopes."""

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._fourier import fast_length


def quadrature(data: np.ndarray, padding: int = 32) -> np.ndarray:
    """The Hilbert transform along the last index, of traces that end in ``padding`` zeros."""
    traces = data.reshape(-1, data.shape[-1])
    count = traces.shape[1]
    result = np.empty(traces.shape, np.result_type(data, np.float32))
    # NumPy transforms several traces at once only if it need not pad them itself.
    padded = np.zeros((min(len(traces), 64), fast_length(count + padding)), result.dtype)
    for rows in spans(len(traces), len(padded)):
        some = padded[: rows.stop - rows.start]
        some[:, :count] = traces[rows]
        spectrum = np.fft.rfft(some, norm="ortho")
        spectrum *= np.complex64(-1j)
        result[rows] = np.fft.irfft(spectrum, norm="ortho")[:, :count]
    return result.reshape(data.shape)


def analytic(data: np.ndarray) -> np.ndarray:
    """The complex traces whose real parts are ``data`` and whose moduli are its envelopes."""
    return data + 1j * quadrature(data)
