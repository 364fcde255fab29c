"""How much work one claim may take. Work is counted, so a slow machine gives the same verdict."""

import time


class Exhausted(Exception):
    """The search has tried as many goals as it may."""


class OutOfTime(Exception):
    """The time limit has passed."""


def out_of_time(time_limit: float | None) -> str:
    return f"the time limit of {time_limit or 0:g} s ran out"


class Effort:
    def __init__(self, goals: int, deadline: float | None = None) -> None:
        self.goals, self.deadline = goals, deadline

    def check(self) -> None:
        if self.deadline is not None and time.thread_time() > self.deadline:
            raise OutOfTime

    def spend(self, goals: int = 1) -> None:
        self.check()
        self.goals -= goals
        if self.goals < 0:
            raise Exhausted
