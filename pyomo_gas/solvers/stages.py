"""The record of what a solve did."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One step of a solve.

    `name` is "two-point", "collocation" or "shooting", and `solver` "ipopt" or "newton".
    `residual` is the largest left in that stage's own equations, or None if there is none to tell.
    `fallback` is empty on the usual path, and otherwise says what was tried.
    """

    name: str
    solver: str
    iterations: int
    seconds: float
    residual: float | None
    converged: bool = True
    fallback: str = ""
