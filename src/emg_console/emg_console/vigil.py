"""Who is watching. The page that armed the stack must stay open and responsive."""


class Vigil:
    def __init__(self, silence_s: float) -> None:
        self._silence_s = silence_s
        self._pulses: dict[str, float] = {}
        self._claimed_s = 0.0
        self.keeper: str | None = None
        """The page that armed the stack."""

    def pulse(self, page: str, now_s: float) -> None:
        alive = {other: at_s for other, at_s in self._pulses.items() if now_s - at_s <= self._silence_s}
        self._pulses = alive | {page: now_s}

    def leave(self, page: str) -> None:
        self._pulses = {other: at_s for other, at_s in self._pulses.items() if other != page}

    def watching(self, now_s: float) -> set[str]:
        return {page for page, at_s in self._pulses.items() if now_s - at_s <= self._silence_s}

    def claim(self, page: str, now_s: float) -> None:
        """Call it before asking to arm, so that no moment is unwatched."""
        self.pulse(page, now_s)
        self._claimed_s, self.keeper = now_s, page

    def must_stop(self, armed: bool, now_s: float) -> bool:
        """The arming is let go once the stack is no longer armed, but not before the request has had time to land."""
        if not armed and now_s - self._claimed_s > self._silence_s:
            self.keeper = None
        return armed and self.keeper is not None and self.keeper not in self.watching(now_s)
