"""Credit's alerts. No text holds a figure that moves daily, so an alert speaks again only when its cause changes."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import groupby

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.money import dollars
from wattfall_core.times import month_of
from wattfall_credit.basis import Basis, look_back_start
from wattfall_credit.coverage import Coverage
from wattfall_credit.gaps import Gap, Gaps
from wattfall_credit.paths import Points
from wattfall_credit.standing import Standings

_MOST_NAMED = 5


def price_alerts(alerts: Alerts, basis: Basis, coverage: Coverage, gaps: Gaps, points: Points) -> Iterator[Event]:
    missing, short = coverage.missing(), coverage.short()
    text = f"FCE is incomplete: no full price window for {_some(missing)}. Add prices, or name a proxy"
    yield from alerts.exactly("prices_missing", {"held points": text} if missing else {})
    text = f"Prices start later than the look-back for {_some(short)}. Add older prices, or name a proxy"
    yield from alerts.exactly("prices_short", {"held points": text} if short else {})
    stale = coverage.stale(before=basis.today - timedelta(basis.rules.stale_price_days))
    texts = {str(day): f"No prices after {day} for {_some(held)}. Add the later days" for day, held in stale.items()}
    yield from alerts.exactly("prices_stale", texts)

    # By whole months, or the text would change as each day left the look-back.
    since, texts = month_of(look_back_start(basis.rules, basis.today)), {}
    for month, own in groupby(sorted(gaps.days), month_of):
        if month >= since:
            lacking = _some([f"{day} ({_lacks(gaps.days[day])})" for day in own])
            texts[month] = f"Prices are missing on {lacking}. The price-gaps report lists them"
    yield from alerts.exactly("price_gaps", texts)

    texts = {
        key: f"Resolution {it.resolution} excludes nothing: {_some(unknown)} is not listed, priced or held"
        for key, it in basis.exclusions.items()
        if (unknown := [point for point in (it.one_end, it.other_end) if point not in points.numbers])
    }
    yield from alerts.exactly("exclusion_unknown_point", texts)


def expiry_alerts(alerts: Alerts, standings: Standings) -> Iterator[Event]:
    texts = {
        f"{firm} {form} {day}": f"{firm}'s {form.replace('_', ' ')} of {dollars(left)} expires after {day}"
        for firm in sorted(standings.with_dated_security)
        for day, form, left in standings.expiring(firm)
    }
    yield from alerts.exactly("security_expiring", texts)


def _lacks(gap: Gap) -> str:
    if not gap.hours:
        return "the whole day"
    hours = f"hour {gap.hours[0]}" if len(gap.hours) == 1 else f"{len(gap.hours)} hours"
    return f"{hours} at {_some(gap.points)}"


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
