"""Each line of each statement beside our amount, interval by interval.

A day's latest statement is held to all that the folder knows. An earlier one is held to what was known at its issue.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from math import inf

from wattfall_balancing.service import Balancing
from wattfall_core.events.statements import ADMIN_FEE, ChargeType
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, dollars
from wattfall_core.prices import DayPrices
from wattfall_core.times import at, day_of, hours_in, month_of
from wattfall_desk.books import Books
from wattfall_desk.shadow.causes import Amount, Ours, explained
from wattfall_desk.shadow.comparison import Comparison, Figure
from wattfall_desk.shadow.crrs import HELD, WITH_REFUND, CrrAmounts
from wattfall_desk.shadow.energy import energy_amounts
from wattfall_desk.shadow.lines import Line, Version
from wattfall_statements.charge_types import AWARDS, CHARGES
from wattfall_statements.received import Received, Revised, kinds

_Lack = tuple[str, str]  # the file that is needed, and why
_NO_AWARDS = "awards or determinants", "The folder has no DAM awards of this participant and day."
_NO_METERS = "determinants", "The folder has no meter data, trades or self-schedules of this participant and day."
_OWN_DETERMINANT = {"DARTOBLLOAMT": "RTOBLLO", "RTOBLLOAMT": "RTOBLLO", "RTDCIMPAMT": "RTDCIMP", ADMIN_FEE: "RTAML"}
_ESTIMATE = " Ours is an estimate, as a meter has no price of its own."


class Recomputed:
    """Our amounts of one operating day at a time, as of any moment."""

    def __init__(self, books: Books, received: Received) -> None:
        balancing = books.service(Balancing)
        self.books, self.received, self._prices = books, received, balancing.prices
        self._crrs = CrrAmounts(books.holdings, balancing.determinants)
        self._known: dict[tuple[date, str, float], dict[tuple[ParticipantId, ChargeType], Ours]] = {}

    def revisions(self, day: date) -> dict[float, Revised]:
        """When a day's data was corrected, latest first, and whether in a price or a quantity."""
        times = self.received.revisions(day)
        times.update((time, "price") for time, _ in self._prices.replaced.get(day, ()))
        return dict(sorted(times.items(), reverse=True))

    def lines(self, version: Version, before: float = inf) -> dict[ChargeType, Ours]:
        """A statement's lines as we have them, without the corrections from the POSIX time `before` on."""
        day, market = version.bill.operating_day, version.kind.market
        before = min((it for it in self.revisions(day) if it >= before), default=inf)
        if (key := (day, market, before)) not in self._known:
            self._known = {it: own for it, own in self._known.items() if it[0] == day}
            dam, rate = self._dam(day, before), self.books.market.parameters_on(day).admin_fee_rate
            sources = self.received.sources(day, dam, rate, before)
            found = energy_amounts(sources, market, self.received.awards.get(day, ())) if sources.determinants else {}
            self._known[key] = found | (self._crrs.of_day(day, dam) if market == "dam" and self.books.holders else {})
        return {code: it for (party, code), it in self._known[key].items() if party == version.bill.participant_id}

    def determinants(self, day: date, party: ParticipantId) -> set[str]:
        return {name for who, name in kinds(self.received.sources(day, None).determinants) if who == party}

    def _dam(self, day: date, before: float) -> DayPrices | None:
        earlier = (prices for time, prices in self._prices.replaced.get(day, ()) if time >= before)
        return next(earlier, self._prices.days.get(day))


class DayCheck:
    """Compares the statements of one participant, market and day."""

    def __init__(self, ours: Recomputed, versions: Sequence[Version], dam: Version | None, unseen: str) -> None:
        """`dam` is the day's DAM statement. `unseen` is the number of a later version that only an invoice shows."""
        self._ours, self._versions, self._dam, self._unseen = ours, versions, dam, unseen
        self._latest = latest = versions[-1]
        self._day, self._party = latest.bill.operating_day, latest.bill.participant_id
        self._has = ours.determinants(self._day, self._party)

    def run(self, found: Comparison) -> None:
        own, latest = Comparison(), self._latest
        self._compare(latest, inf, own)
        standing = {(it.subject, it.interval, it.theirs) for it in own.differences}
        found.lines += own.lines
        found.unchecked += own.unchecked
        found.differences += map(self._with_versions, own.differences)
        for version in self._versions[:-1]:
            self._compare(version, at(version.bill.issued).timestamp() + 1, then := Comparison())
            for it in then.differences:
                if (it.subject, it.interval, it.theirs) not in standing and not self._agrees(it, version, inf):
                    detail = f"A later version, {latest.bill.channel}, has replaced this one. {it.detail}"
                    found.differences.append(it._replace(cause="later_version", detail=detail, is_superseded=True))

    def _compare(self, version: Version, before: float, found: Comparison) -> None:
        computed, lines = self._ours.lines(version, before), dict(version.lines)
        if blank := [code for code, it in lines.items() if it.amount is None]:  # together they are the total's rest
            rest = version.bill.total - sum(it.amount or 0 for it in lines.values())
            lines = {code: it for code, it in lines.items() if code not in blank} | {"+".join(blank): Line(rest)}
        for name, line in lines.items():
            if lack := next(filter(None, (self._lack(version, it) for it in name.split("+"))), None):
                found.skip(version.place, name, line.amount, *lack)
            else:
                self._compare_line(version, name, line, _joined(computed, name), found)
        for code in sorted(computed.keys() - version.lines.keys()):
            if not (code in HELD and "DACRRAMT" in version.lines):
                self._missing(version, code, computed[code], found)

    def _lack(self, version: Version, code: ChargeType) -> _Lack | None:
        """Why a charge type cannot be recomputed at all, if it cannot."""
        books, has_awards, month = self._ours.books, not self._has.isdisjoint(AWARDS), month_of(self._day)
        if code in (*HELD, *WITH_REFUND) and version.kind.market == "dam":
            if not (lots := books.holdings.lots(month, self._party)):
                return "MarketResults or BaseLoading", f"The folder has no CRRs of {self._party} for {month}."
            is_known = code in HELD or any(it.refund_lines for it in lots)
            return None if is_known else ("holdings", "No CRR in the folder is marked as one with refund.")
        if code not in CHARGES or CHARGES[code].market != version.kind.market:
            return (
                "",
                "Wattfall has no formula for this charge type. If it is another name for one, say so in bill_codes.",
            )
        if code == ADMIN_FEE and not books.market.parameters_on(self._day).admin_fee_rate:
            return "market.toml", "The fee's rate is not known. Set the parameter admin_fee_rate."
        if needed := _OWN_DETERMINANT.get(code):
            return None if needed in self._has else ("determinants", f"The folder has no {needed} of this day.")
        if code == "RTEIAMT":
            dam = self._dam.lines if self._dam else {}
            if not has_awards and any(dam[it].amount for it in ("DAESAMT", "DAEPAMT") if it in dam):
                return _NO_AWARDS
            return None if self._has else _NO_METERS
        return None if has_awards else _NO_AWARDS

    def _compare_line(self, version: Version, code: str, line: Line, ours: Ours, found: Comparison) -> None:
        place, compared, lacks = version.place, list[tuple[Figure, Amount]](), dict[_Lack, Cents]()
        minutes = max(line.minutes, ours.minutes)
        for number, theirs, own in self._intervals(line, ours):
            if lack := next((ours.lacking[it] for it in own if it in ours.lacking), None):
                lacks[lack] = lacks.get(lack, 0) + theirs
                continue
            mine = ours.over(own)
            nearest = mine.amount if abs(theirs - mine.amount) <= mine.terms else mine.nearest(theirs)
            figure = Figure(place, "recomputed", code, theirs, nearest, mine.terms, interval=number, minutes=minutes)
            compared.append((figure, mine))
        differing = [(it, mine) for it, mine in compared if abs(it.gap) > it.tolerance]
        differences = list(self._with_causes(line, ours, differing))
        if code == "RTEIAMT" and differences and self._lacks_meters(version, differences, len(compared)):
            why = f"{_NO_METERS[1]} Its awards alone give {dollars(sum(it.ours or 0 for it, _ in compared))}."
            found.skip(place, code, line.amount, _NO_METERS[0], why)
            return
        if code == "RTEIAMT" and self._has.issubset(AWARDS):
            differences = [it._replace(detail=f"{it.detail} Ours rests on DAM awards alone.") for it in differences]
        for lack, amount in lacks.items():
            found.skip(place, code, amount, *lack)
        if compared and (not lacks or any(it.tolerance for it, _ in compared) or differences):
            found.lines.append(_whole_day(compared, differences, ours.is_estimate))
        found.differences += differences

    def _intervals(self, line: Line, ours: Ours) -> Iterator[tuple[int, Cents, range]]:
        """The finest intervals that both have: each one's number, ERCOT's amount, and our intervals within it."""
        hours, minutes = hours_in(self._day), max(line.minutes, ours.minutes)
        if not (any(line.intervals.values()) and (ours.intervals or ours.lacking)):
            yield 0, line.amount or 0, range(1, hours * 60 // ours.minutes + 1)
            return
        for number in range(1, hours * 60 // minutes + 1):
            theirs = sum(line.intervals.get(it, 0) for it in _within(number, minutes // line.minutes))
            yield number, theirs, _within(number, minutes // ours.minutes)

    def _with_causes(self, line: Line, ours: Ours, differing: Sequence[tuple[Figure, Amount]]) -> Iterator[Figure]:
        causes = explained([((it.theirs or 0) - mine.amount, mine) for it, mine in differing])
        for (it, mine), (cause, detail, is_found) in zip(differing, causes, strict=True):
            if not mine.terms and not ours.intervals:
                yield it._replace(
                    cause="missing_line", detail="Nothing in the folder gives this line: ours is missing."
                )
            elif not mine.terms:
                yield it._replace(cause="quantity", detail="The folder has no quantity in this interval.")
            elif not it.theirs and (not it.interval or it.interval not in line.intervals):
                yield it._replace(cause="missing_line", detail="The statement is missing this amount.")
            elif ours.is_estimate and not is_found:
                yield it._replace(cause="price", detail=_ESTIMATE.strip())
            else:
                if mine.most and (most := mine.most()) != mine.amount:
                    detail += f" Any deration would give from {dollars(mine.amount)} to {dollars(most)}."
                yield it._replace(cause=cause, detail=detail + _ESTIMATE * ours.is_estimate)

    def _lacks_meters(self, version: Version, differences: Sequence[Figure], compared: int) -> bool:
        """Whether imbalance differs for want of meter data. With awards alone it is right only for a trader."""
        if not self._has.issubset(AWARDS):
            return False
        books, awards = self._ours.books, self._ours.received.awards.get(self._day, ())
        profile = books.credit.as_of.profiles.get(books.firm)
        return bool(
            version.lines.get(ADMIN_FEE, Line(0)).amount
            or (profile and profile.represents != "neither")
            or any(it.resource for it in awards if it.participant_id == self._party)
            or sum(it.cause != "price" for it in differences) > max(compared / 2, 1)
        )

    def _missing(self, version: Version, code: ChargeType, ours: Ours, found: Comparison) -> None:
        """A charge type that we have and the statement has not."""
        if not (whole := ours.over(ours.intervals)).agrees(0):
            detail = "The statement is missing this line."
            unknown = (
                name for name, it in version.lines.items() if name not in CHARGES and whole.agrees(it.amount or 0)
            )
            if twin := next(unknown, ""):
                detail += f" Its {twin} has this amount; if that is the same charge type, say so in bill_codes."
            figure = Figure(version.place, "recomputed", code, 0, whole.amount, whole.terms, "missing_line", detail)
            found.differences.append(figure)
            found.lines.append(figure)
        elif ours.lacking:
            needs, why = next(iter(ours.lacking.values()))
            found.skip(version.place, code, None, needs, f"The statement has no such line. {why}")

    def _with_versions(self, it: Figure) -> Figure:
        """A difference of the latest statement, with what other versions and corrections say of its cause."""
        latest = self._latest
        for time, kind in self._ours.revisions(self._day).items():
            if self._agrees(it, latest, time):
                when = day_of(datetime.fromtimestamp(time, UTC))
                detail = f"ERCOT's amount rests on the {kind} as it was until its correction of {when}"
                if when >= latest.bill.issued:
                    return it._replace(cause="later_version", detail=f"{detail}. A later version should bill that.")
                return it._replace(cause=kind, detail=f"{detail}, although it was issued after that.")
        if self._unseen:
            detail = f"An invoice shows a later version, {self._unseen}, that the folder lacks. {it.detail}"
            return it._replace(cause="later_version", detail=detail)
        before = self._versions[-2] if len(self._versions) > 1 else None
        if before and (was := _amount_on(before, it)) is not None and abs(was - (it.ours or 0)) <= it.tolerance:
            detail = f"Version {before.bill.channel} agreed with ours, and this later version has changed it."
            return it._replace(detail=f"{it.detail} {detail}")
        return it

    def _agrees(self, it: Figure, version: Version, before: float) -> bool:
        """Whether ERCOT's figure is ours as of another moment."""
        ours = _joined(self._ours.lines(version, before), it.subject)
        own = _within(it.interval, it.minutes // ours.minutes) if it.interval else [*ours.intervals, *ours.lacking]
        return ours.lacking.keys().isdisjoint(own) and ours.over(own).agrees(it.theirs or 0)


def _whole_day(compared: Sequence[tuple[Figure, Amount]], differences: Sequence[Figure], is_estimate: bool) -> Figure:
    """The sum of the intervals that were compared, with the cause of the largest difference among them."""
    is_derated = not differences and any(it.ours != mine.amount for it, mine in compared)
    return compared[0][0]._replace(
        interval=0,
        theirs=sum(it.theirs or 0 for it, _ in compared),
        ours=sum(it.ours or 0 for it, _ in compared),
        tolerance=sum(it.tolerance for it, _ in compared),
        cause=max(differences, key=lambda it: abs(it.gap)).cause if differences else None,
        detail=("It lies within what an unknown deration allows." * is_derated + _ESTIMATE * is_estimate).strip(),
    )


def _within(number: int, parts: int) -> range:
    return range((number - 1) * parts + 1, number * parts + 1)


def _amount_on(version: Version, it: Figure) -> Cents | None:
    line = version.lines.get(it.subject, Line(None))
    if not it.interval:
        return line.amount
    own = _within(it.interval, it.minutes // line.minutes)
    return sum(line.intervals.get(number, 0) for number in own) if line.intervals and own else None


def _joined(computed: Mapping[ChargeType, Ours], name: str) -> Ours:
    """Our line, or for lines that show no amounts of their own, their days' sum as one interval each."""
    if "+" not in name:
        return computed.get(name) or Ours(CHARGES[name].minutes if name in CHARGES else 60)
    parts = list(enumerate((computed[it] for it in name.split("+") if it in computed), 1))
    lacking = {number: lack for number, it in parts for lack in it.lacking.values()}
    return Ours(15, {number: it.over(it.intervals) for number, it in parts}, lacking)
