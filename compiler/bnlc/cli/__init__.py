"""The `bnlc` command. Nothing else imports this package."""

import gc


def main() -> None:
    # A run builds millions of objects without cycles and then ends, so collecting is wasted.
    gc.disable()
    from bnlc.cli.run import run

    try:
        raise SystemExit(run())
    finally:
        gc.freeze()  # spares the collection at shutdown too
