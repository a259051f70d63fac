"""A progress bar, where tqdm is installed."""

import threading
from typing import Any


class Progress:
    """`wanted` is True, False, or None for a bar only in a terminal or a notebook."""

    def __init__(self, replicates: int, wanted: bool | None) -> None:
        self._bar: Any = None
        self._lock = threading.Lock()
        self._points = 0
        if wanted is False:
            return
        try:
            from tqdm.auto import tqdm
        except ImportError:
            if wanted:
                raise ImportError("a progress bar needs couplet-client[progress]") from None
            return
        self._bar = tqdm(
            desc="tuning",
            total=replicates,
            unit=" replicates",
            disable=False if wanted else None,
            delay=0 if wanted else 0.5,
            leave=bool(wanted),
            miniters=0,
        )

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def tuned(self) -> None:
        if self._bar is not None:
            self._bar.set_description("running", refresh=False)

    def advance(self, replicates: int = 0, points: int = 0) -> None:
        """Points show signs of life while a model's pilot runs finish no replicate."""
        if self._bar is None:
            return
        with self._lock:
            if points:
                self._points += points
                self._bar.set_postfix_str(f"{self._points:,} points", refresh=False)
            self._bar.update(replicates)
