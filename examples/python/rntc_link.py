"""Sends complex symbols through rntc, batch after batch. It needs only NumPy.

    with Link("rntc loopback --channel tdl-c --snr 10".split()) as link:
        received, noise_variance = link.send(symbols)
"""

import io
import subprocess
from typing import IO, Sequence, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Link:
    """A running `rntc loopback` or `rntc link`, given as a list of words."""

    def __init__(self, command: Sequence[str]) -> None:
        self._process = subprocess.Popen(
            [*command, "--symbols", "-", "--symbols-out", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._input, self._output = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)

    def send(self, symbols: ArrayLike) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        """Sends each row of a complex (bursts, symbols) array as one burst.

        Returns the equalised symbols and each one's noise variance, both of the same shape.
        A row that was lost has symbols of 0 and an infinite variance.
        """
        rows = np.atleast_2d(symbols)
        batch = io.BytesIO()  # np.save cannot write straight to a pipe.
        np.save(batch, rows)
        self._input.write(batch.getbuffer())
        self._input.flush()

        received = np.zeros(rows.shape, np.complex64)
        variance = np.full(rows.shape, np.inf, np.float32)
        for index in range(len(rows)):
            length = int.from_bytes(self._read(8), "little")
            row = np.load(io.BytesIO(self._read(length)))
            if row["symbols"].size > 0:
                received[index] = row["symbols"]
                variance[index] = row["noise_variance"]
        return received.reshape(np.shape(symbols)), variance.reshape(np.shape(symbols))

    def close(self) -> int:
        """Ends the run, which then writes its report. Returns rntc's exit code."""
        self._process.communicate()
        return self._process.returncode

    def __enter__(self) -> "Link":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _read(self, count: int) -> bytes:
        data = self._output.read(count)
        if len(data) < count:
            raise RuntimeError(f"rntc ended with exit code {self._process.wait()}; its message is on standard error")
        return data
