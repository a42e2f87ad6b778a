"""A job's progress, and the bar that shows it in a terminal or a notebook."""

import html
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any


@dataclass(frozen=True)
class Progress:
    label: str  # what is counted, such as "starts" or "replicates"
    done: int = 0
    total: int = 0
    best_loglik: float | None = None
    seconds_left: float | None = None

    def __str__(self) -> str:
        parts = [f"{self.done:,} of {self.total:,} {self.label}" if self.total > 1 else self.label]
        if self.best_loglik is not None:
            parts.append(f"best log-likelihood {self.best_loglik:,.3f}")
        if self.seconds_left is not None:
            parts.append(f"{timedelta(seconds=round(self.seconds_left))} left")
        return ", ".join(parts)


class _Display:
    """Shows no progress."""

    def __init__(self, title: str) -> None:
        self.title = title

    def show(self, progress: Progress) -> None:
        pass

    def note(self, text: str) -> None:
        self.close()
        print(text, file=sys.stderr, flush=True)

    def close(self) -> None:
        pass


class _Lines(_Display):
    """For logs: an occasional line, and none for a quick job."""

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self._due, self._last = time.monotonic() + 2, ""

    def show(self, progress: Progress) -> None:
        if time.monotonic() > self._due and str(progress) != self._last:
            self._due, self._last = time.monotonic() + 10, str(progress)
            self.note(f"{self.title}: {progress}")


class _TerminalBar(_Display):
    def __init__(self, title: str) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__(title)
        columns = (progress.BarColumn(20), progress.TextColumn("{task.description}", markup=False))
        self._bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        self._shown: tuple[Any, int] | None = None

    def show(self, progress: Progress) -> None:
        # rich cannot turn a counted bar back into a pulsing one.
        if self._shown is None or self._shown[1] != progress.total:
            if self._shown:
                self._bar.remove_task(self._shown[0])
            self._shown = (self._bar.add_task("", total=progress.total if progress.total > 1 else None), progress.total)
            self._bar.start()
        self._bar.update(self._shown[0], completed=progress.done, description=str(progress))

    def close(self) -> None:
        if self._shown:
            self._bar.stop()
        self._shown = None


class _NotebookBar(_Display):
    """Plain HTML, so that it needs no widget extension."""

    _handle: Any = None

    def show(self, progress: Progress) -> None:
        from IPython.display import display

        value = f' value="{progress.done}" max="{progress.total}"' if progress.total > 1 else ""
        text = f"{self.title}: {progress}"
        bundle = {"text/html": f"<progress{value}></progress> {html.escape(text)}", "text/plain": text}
        if self._handle is None:
            self._handle = display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def progress_display(title: str, wanted: bool) -> Iterator[_Display]:
    kind = _NotebookBar if _in_notebook() else _TerminalBar if sys.stderr and sys.stderr.isatty() else _Lines
    display = kind(title) if wanted else _Display(title)
    try:
        yield display
    finally:
        display.close()
