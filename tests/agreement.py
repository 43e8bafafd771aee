"""Comparing an estimate with a known value."""


def agrees(estimate, value, other_error=0.0):
    """Whether `value` is within 4.5 standard errors, as the interval gives them, of `estimate`."""
    side = (
        estimate.high - estimate.value if value > estimate.value else estimate.value - estimate.low
    )
    allowed = 4.5 * ((side / 1.96) ** 2 + other_error**2) ** 0.5
    return abs(estimate.value - value) <= allowed + 1e-12 * abs(value) and allowed < float("inf")
