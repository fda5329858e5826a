"""Where the `optimod` command starts."""

import gc
import sys


def start() -> None:
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    try:
        from optimod.cli.main import main
    except KeyboardInterrupt:
        sys.exit(130)
    try:
        main()
    finally:
        gc.freeze()  # spares a last walk over every object


if __name__ == "__main__":
    start()
