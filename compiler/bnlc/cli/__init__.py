"""The `bnlc` command. Nothing else imports this package."""

import gc
import os


def main() -> None:
    # A run builds millions of objects without cycles and then ends, so collecting is wasted.
    gc.disable()
    # NumPy's idle threads would otherwise spin through the whole of a small run.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    from bnlc.cli.run import run

    try:
        raise SystemExit(run())
    finally:
        gc.freeze()  # spares the collection at shutdown too
