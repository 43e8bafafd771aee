"""IEC 61508: the simplified equations of annex B, the safe failure fraction and route 1H.

Rates are per hour and per channel, and times are in hours. MooN means that M channels of N must
work.
"""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any, Literal

from attrs import fields_dict

from relkit.core.errors import ModelError, NotApplicable, caller, warn
from relkit.safety import _annex_b
from relkit.safety._algebra import Check, exact, known
from relkit.safety._arguments import amount, fraction, positive, rounded, whole

__all__ = ["pfd_avg", "pfh", "route_1h", "safe_failure_fraction", "voting"]

_CHECKS: dict[str, Check] = {
    **dict.fromkeys(("lambda_d", "lambda_sd", "mttr", "mrt"), amount),
    **dict.fromkeys(("dc", "beta", "beta_d", "ptc", "k"), fraction),
    **dict.fromkeys(("t1", "t2"), positive),
}

#: Annex B keeps the first order in λT. It is trusted while λT and its result stay within this.
_SMALL = 0.1

_SFF_EDGES = (0.6, 0.9, 0.99)
#: A row for each band of SFF, and a column for a fault tolerance of 0, 1 and 2.
_ROUTE_1H = {
    "A": ((1, 2, 3), (2, 3, 4), (3, 4, 4), (3, 4, 4)),
    "B": ((0, 1, 2), (1, 2, 3), (2, 3, 4), (3, 4, 4)),
}


def voting(architecture: str) -> tuple[int, int]:
    """M and N of an architecture such as "2oo3"."""
    if _is_1oo2d(architecture):
        raise ModelError(
            "1oo2D is no plain vote, since diagnostics switch between its channels; "
            "only iec61508.pfd_avg has an equation for it"
        )
    text = architecture.strip().lower() if isinstance(architecture, str) else ""
    found = re.fullmatch(r"([0-9]{1,3})oo([0-9]{1,3})", text)
    if not found:
        raise ModelError(
            f'an architecture is written MooN with two letters o, as in "2oo3", '
            f"and with fewer than 1000 channels: not {architecture!r}"
        )
    m, n = map(int, found.groups())
    if m == 0:
        raise ModelError(f"in {architecture}, M is 0, and at least one channel must work")
    if m > n:
        hint = f'; did you mean "{n}oo{m}"?' if n else ""
        raise ModelError(
            f"in {architecture}, M is greater than N: {m} channels must work out of {n}{hint}"
        )
    return m, n


def pfd_avg(
    architecture: str,
    *,
    lambda_d: Any,
    t1: Any,
    dc: Any = 0,
    beta: Any = 0,
    beta_d: Any = None,
    mttr: Any = 0,
    mrt: Any = None,
    ptc: Any = 1,
    t2: Any = None,
    k: Any = None,
    lambda_sd: Any = None,
) -> Any:
    """The average probability of failure on demand of a voted group, by annex B.

    Numbers give a float. With a sympy symbol or a `Param` among them, the result is a sympy
    expression whose numbers are exact rationals.

    lambda_d: the rate of dangerous failures of one channel.
    t1: the interval between proof tests.
    dc: the diagnostic coverage, the part of `lambda_d` that is detected at once.
    beta, beta_d: the common-cause parts of undetected and of detected failures. `beta_d` is
        `beta` unless given.
    mttr, mrt: the time to restore after a detected failure, and to repair after a proof test.
        `mrt` is `mttr` unless given.
    ptc, t2: the part of the undetected failures that a proof test finds, and the interval at
        which the rest are found.
    k, lambda_sd: for "1oo2D" alone, whose equation no published figure confirms. `k` is the
        probability that the switch-over works, and is required. `lambda_sd` is the rate of
        detected safe failures, `dc * lambda_d` unless given.
    """
    given = {"lambda_d": lambda_d, "t1": t1, "dc": dc, "beta": beta, "beta_d": beta_d}
    given |= {"mttr": mttr, "mrt": mrt, "ptc": ptc, "t2": t2}
    if _is_1oo2d(architecture):
        terms, values = _read(given | _switching(k, lambda_sd))
        if terms["ptc"] != 1:
            raise NotApplicable("the equation of 1oo2D is for perfect proof tests: leave out ptc")
        switch, safe = terms.pop("k"), terms.pop("lambda_sd", terms["dc"] * terms["lambda_d"])
        result = _annex_b.pfd_avg_1oo2d(_annex_b.Channel(**terms), switch, safe)
    else:
        m, n = voting(architecture)
        if k is not None or lambda_sd is not None:
            raise ModelError(f"k and lambda_sd belong to 1oo2D, and {architecture} has neither")
        terms, values = _read(given)
        result = _annex_b.pfd_avg(m, n, _annex_b.Channel(**terms))
    result = _finished(result)
    _check_range(values, result if isinstance(result, float) else 0.0)
    return result


def pfh(
    architecture: str,
    *,
    lambda_d: Any,
    t1: Any,
    dc: Any = 0,
    beta: Any = 0,
    beta_d: Any = None,
    mttr: Any = 0,
    mrt: Any = None,
    ptc: Any = 1,
    t2: Any = None,
) -> Any:
    """The frequency of dangerous failure of a voted group, per hour, by annex B.

    The arguments are those of `pfd_avg`. With `dc` above 0 the result is **not conservative**:
    annex B leaves out every loss of the group whose last failure is a detected one, as if that
    always brought the process to a safe state.
    """
    if _is_1oo2d(architecture):
        raise NotApplicable("relkit has no PFH equation for 1oo2D; model it, and use rk.pfd")
    m, n = voting(architecture)
    given = {"lambda_d": lambda_d, "t1": t1, "dc": dc, "beta": beta, "beta_d": beta_d}
    terms, values = _read(given | {"mttr": mttr, "mrt": mrt, "ptc": ptc, "t2": t2})
    result = _finished(_annex_b.pfh(m, n, _annex_b.Channel(**terms)))
    if m < n:
        _check_range(values, 0.0)
    return result


def safe_failure_fraction(*, lambda_s: float, lambda_dd: float, lambda_du: float) -> float:
    """The part of all failures that are safe, or dangerous and detected."""
    harmless = Fraction(amount(lambda_s, "lambda_s")) + Fraction(amount(lambda_dd, "lambda_dd"))
    total = harmless + Fraction(amount(lambda_du, "lambda_du"))
    if total == 0:
        raise ModelError("all three rates are 0, so there is no safe failure fraction")
    return float(harmless / total)


def route_1h(*, sff: float, hft: int, kind: Literal["A", "B"]) -> int:
    """The highest SIL that route 1H lets an element claim, or 0 where it is not allowed.

    `hft` is the hardware fault tolerance, N − M; more than 2 earns no more than 2 does. `kind` is
    "A" for a simple element whose failure modes are all known, and "B" for any other.
    """
    if kind not in ("A", "B"):
        raise ModelError(f'kind is "A" (a simple element) or "B" (a complex one), not {kind!r}')
    value = rounded(fraction(sff, "sff"))
    band = sum(value >= edge for edge in _SFF_EDGES)
    return _ROUTE_1H[kind][band][min(whole(hft, "hft"), 2)]


def _is_1oo2d(architecture: object) -> bool:
    return isinstance(architecture, str) and architecture.strip().lower() == "1oo2d"


def _switching(k: Any, lambda_sd: Any) -> dict[str, Any]:
    if k is None:
        raise ModelError(
            "1oo2D needs k, the probability that its switch-over works. It has no default, "
            "because it can decide the result"
        )
    return {"k": k} if lambda_sd is None else {"k": k, "lambda_sd": lambda_sd}


def _read(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, float | None]]:
    """The arguments with their defaults, checked: as exact terms, and as values where known."""
    defaults = {"beta_d": "beta", "mrt": "mttr", "t2": "t1"}
    full = given | {name: given[like] for name, like in defaults.items() if given[name] is None}
    values = {name: known(each, name, _CHECKS[name]) for name, each in full.items()}
    terms = exact(full, values)
    if given["t2"] is None and terms["ptc"] != 1:
        raise ModelError(
            "ptc needs t2: the interval at which the failures that a proof test misses are found, "
            "such as the time to an overhaul"
        )
    t1, t2 = values["t1"], values["t2"]
    if t1 is not None and t2 is not None and rounded(t2) < rounded(t1) and terms["ptc"] != 1:
        raise ModelError(f"t2, the interval of the full test, is less than t1: {t2:g} < {t1:g}")
    return terms, values


def _finished(result: Any) -> Any:
    try:
        return float(result) if isinstance(result, Fraction) else result
    except OverflowError:
        raise NotApplicable("annex B overflows: it holds only where λT is small") from None


def _check_range(values: dict[str, float | None], pfd: float) -> None:
    """Warn, at the line that called `pfd_avg` or `pfh`, if the first order will not do."""
    if any(values[name] is None for name in ("lambda_d", "dc", "t1", "ptc", "t2")):
        return
    names = fields_dict(_annex_b.Channel)
    channel = _annex_b.Channel(**{name: values[name] or 0.0 for name in names})
    exposure = channel.lambda_d * channel.down_time(0)
    if rounded(exposure) > _SMALL:
        problem = f"λT is {exposure:.3g}"
    elif rounded(pfd) > _SMALL:
        problem = f"λT over all the channels gives a PFDavg of {pfd:.3g}"
    else:
        return
    advice = f"too large for annex B, which holds up to {_SMALL}; rk.pfd gives the exact result"
    warn(f"{problem}, {advice}", caller(2))
