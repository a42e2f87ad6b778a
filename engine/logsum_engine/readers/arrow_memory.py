"""Sources that Arrow's own threads can let go of without Python.

Those threads may drop their last reference to a source after the read has returned. Freeing a Python file or `bytes`
takes the GIL, and a thread that waits for the GIL while the interpreter shuts down aborts the process. So Arrow's
readers get a path or an `arrow_copy`. A Python file may go only to a `ParquetFile` that stays on the calling thread:
one opened with `pre_buffer=False` and read with `use_threads=False`.
"""

import pyarrow as pa


def arrow_copy(content: bytes) -> pa.Buffer:
    buffer = pa.allocate_buffer(len(content))
    memoryview(buffer).cast("B")[:] = content
    return buffer
