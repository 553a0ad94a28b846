"""The errors that the package raises, and the findings that they carry."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from pyomo_gas.phrases import Phrase, joined

_IDS_SHOWN = 8
_CONTROL_CHARACTERS = re.compile(
    "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)

# The codes of findings that only say how a case was read, and ask nothing of the user.
NOTE_CODES = frozenset(
    (
        "note",
        "default",
        "override",
        "unused",
        "slack-flow",
        "split-not-unique",
        "standing-by",
        "mixed-alike",
    )
)


class Finding(Phrase):
    """One problem or warning: a sentence that also tells programs what it is about.

    `code` names the sort of finding, `kind` the kind of element ("node", "pipe", ... or "" for
    several kinds) and `ids` every element concerned, even those that the sentence leaves out.
    """

    code: str
    kind: str
    ids: tuple[str, ...]

    def __new__(
        cls, text: str, code: str = "note", kind: str = "", ids: Iterable[str] = ()
    ) -> Finding:
        finding = super().__new__(cls, text)
        finding.code, finding.kind, finding.ids = code, kind, tuple(ids)
        if isinstance(text, Phrase) and text.parts:
            finding.parts = text.parts
        return finding


def needs_action(finding: str) -> bool:
    """Tell a warning from a mere note, which plain text is."""
    return getattr(finding, "code", "note") not in NOTE_CODES


def by_urgency(findings: Iterable[str]) -> tuple[Finding, ...]:
    """Return findings once each, those that need action first."""
    distinct = dict.fromkeys(f if isinstance(f, Finding) else Finding(f) for f in findings)
    return tuple(sorted(distinct, key=lambda finding: not needs_action(finding)))


def one_line(text: object) -> str:
    """Return text with its line breaks and other control characters spelled out."""
    return _CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], str(text))


def name_elements(kind: str, ids: Sequence[object], *, most: int = _IDS_SHOWN) -> str:
    """Return, for example, "pipe 7" or "pipes 1, 2 (and 5 more)"."""
    label = kind.replace("_", " ") + ("s" if len(ids) != 1 else "")
    more = f" (and {len(ids) - most} more)" if len(ids) > most else ""
    return f"{label} " + joined(", ", ids[:most]) + more


def about(kind: str, ids: Sequence[str], code: str, text: str, *, source: str = "") -> Finding:
    """Return a finding that reads "<elements> in <source>: <text>"."""
    where = f" in {source}" if source else ""
    return Finding(f"{name_elements(kind, ids)}{where}: " + text, code, kind, ids)


class PyomoGasError(Exception):
    """The base of every error that the package raises on purpose."""


def message_of(error: Exception) -> str:
    """Return what an error says, with the amounts that `str` would leave out."""
    is_phrase = len(error.args) == 1 and isinstance(error.args[0], Phrase)
    return error.args[0] if is_phrase else str(error)


class InputError(PyomoGasError):
    """The input is unreadable or invalid, or contradicts itself. `problems` lists why.

    `warnings` are the reader's notes on the case. Those that need action are part of the message,
    as what a reader left out is often the cause.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = tuple(
            p if isinstance(p, Finding) else Finding(p, "invalid-input") for p in problems
        )
        self.warnings: tuple[Finding, ...] = ()

    def with_notes(self, notes: Iterable[str]) -> InputError:
        """Add a reader's notes, and return this error."""
        self.warnings = by_urgency([*self.warnings, *notes])
        return self

    @property
    def ids(self) -> tuple[str, ...]:
        """The ids of all elements that the problems concern."""
        return tuple(dict.fromkeys(i for problem in self.problems for i in problem.ids))

    def __str__(self) -> str:
        return "\n".join([*self.problems, *filter(needs_action, self.warnings)])


class SolverError(PyomoGasError):
    """The solver gave up without a diagnosis. `stages` records what it tried."""

    def __init__(self, message: str, stages: Iterable[Any] = ()) -> None:
        super().__init__(message)
        self.stages = tuple(stages)
        self.settings: Mapping[str, Any] = {}
        self.warnings: tuple[Finding, ...] = ()


class TimeLimitError(SolverError):
    """An optimization ran out of time with neither a plan nor a proof that there is none.

    No plan is better than the `objective_bound`, if there is one.
    """

    def __init__(
        self, message: str, stages: Iterable[Any] = (), objective_bound: float | None = None
    ) -> None:
        super().__init__(message, stages)
        self.objective_bound = objective_bound


class InfeasibleError(PyomoGasError):
    """The input is valid, but has no steady state, or an optimization found no feasible point.

    `max_load_factor` is the largest factor on all withdrawals and injections that has a steady
    state, `cause` what stops it there ("pressure" runs out, or a pipe reaches "choke"), and
    `bottleneck_nodes` and `bottleneck_pipes` where, worst first. After an optimization `cause` is
    "limits" and `limits` lists those that would have to give. It is `proven` only if a relaxation
    that encloses the ODE has no point.
    """

    def __init__(
        self,
        message: str,
        *,
        cause: str = "",
        max_load_factor: float | None = None,
        bottleneck_nodes: Iterable[str] = (),
        bottleneck_pipes: Iterable[str] = (),
        limits: Iterable[Any] = (),
        stages: Iterable[Any] = (),
        proven: bool = False,
    ) -> None:
        super().__init__(message)
        self.cause, self.proven = cause, proven
        self.max_load_factor = max_load_factor
        self.bottleneck_nodes = tuple(bottleneck_nodes)
        self.bottleneck_pipes = tuple(bottleneck_pipes)
        self.limits = tuple(limits)
        self.stages = tuple(stages)
        self.settings: Mapping[str, Any] = {}
        self.warnings: tuple[Finding, ...] = ()


def is_one_of(value: object, choices: Collection[Any]) -> bool:
    """Tell whether a value of any type, even an array, is one of some choices."""
    try:
        return isinstance(value, Hashable) and value in choices
    except TypeError:
        return False


def is_iterable(value: object) -> bool:
    """Tell whether a value has items, which an array without dimensions only claims."""
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an argument that is none of the words that it may be."""
    if not is_one_of(value, choices):
        words = (" or " if len(choices) == 2 else ", ").join(choices)
        raise InputError(f"{name} {value!r:.60} is unknown. Use {words}.")


def require_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse an argument that is no whole number, or too small a one."""
    if isinstance(value, bool) or not (isinstance(value, Integral) and int(value) >= least):
        raise InputError(f"{name} is {value!r:.40}. Give a whole number of {least} or more.")


def require_type(name: str, value: object, cls: Any, cure: str) -> None:
    """Refuse an argument of another type. The `cure` says what to give."""
    if not isinstance(value, cls):
        raise InputError(f"{name} must be {cure}, not a {type(value).__name__}.")


def require_list(name: str, values: Any, cls: Any, cure: str) -> tuple[Any, ...]:
    """Return the items of an argument that lists values of one type, and refuse any other."""
    is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
    if is_list and getattr(values, "ndim", 1) == 1:
        items = tuple(values)
        if all(isinstance(item, cls) for item in items):
            return items
    raise InputError(f"{name} is {values!r:.40}. Give a list of {cure}.")


def require_switches(**options: object) -> None:
    """Refuse a switch that is not True or False, such as gravity=9.81 or inertia="no"."""
    for name, value in options.items():
        if not is_one_of(value, (True, False)):
            raise InputError(
                f"{name} is a switch, but was given {value!r:.40}. Give True or False."
            )
