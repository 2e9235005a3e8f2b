"""Walks a device's log from a given record or note on, and gives each its clock.

A context holds the setting before it. The one after may lie far ahead, and is looked for by
bisection, so that rows can be written as they arrive.
"""

import struct
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import dropwhile, takewhile

from host_tools.device.client import Client
from host_tools.device.entries import BootClock, Context, Note, Section, read_page, unpack_context
from host_tools.device.link import Refused
from host_tools.device.protocol import Command, Origin, Result
from pec_edge.parallel.progress import track


class LogPages:
    """Keeps what it has read of each page, to which the device only ever appends."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._so_far: dict[int, bytes] = {}

    def sections(self, page: int) -> list[Section]:
        """All of a page; of one that is overwritten, what was read before."""
        return self._read(page, whole=True)

    def opening(self, page: int) -> Context | None:
        """A page's first context; None if it is overwritten or damaged."""
        sections = read_page(self._so_far.get(page, b"")) or self._read(page, whole=False)
        return sections[0].context if sections else None

    def forget_before(self, page: int) -> None:
        """Free the memory of earlier pages."""
        self._so_far = {number: data for number, data in self._so_far.items() if number >= page}

    def _read(self, page: int, whole: bool) -> list[Section]:
        data = self._so_far.get(page, b"")
        try:
            for piece in self._client.pieces(Command.READ_LOG, len(data), page=page):
                data += piece
                if not whole and read_page(data):
                    break
        except Refused as refusal:
            if refusal.result != Result.NO_PAGE:
                raise
        self._so_far[page] = data
        return read_page(data)


# No oscillator is further off. Beyond this, one of the two hosts had the wrong time.
_MOST_DRIFT = 0.05
# Where a context has the uptime of its setting, release 1 may have left the date of a feed.
_LONGEST_UPTIME_MS = 10**11


class LogClocks:
    """Finds the `BootClock` of each context."""

    def __init__(self, client: Client, pages: LogPages) -> None:
        self._client, self._pages = client, pages
        self._known: dict[tuple[int, int], BootClock | None] = {}

    def of(self, context: Context) -> BootClock | None:
        """None for a boot that never met a host."""
        report = self._client.report
        if _setting(context) == (report.boot, report.clock_ms):
            return BootClock(context.clock_ms) if context.clock_ms else None
        if _setting(context) not in self._known:
            self._known[_setting(context)] = self._between_settings(context)
        return self._known[_setting(context)]

    def _between_settings(self, context: Context) -> BootClock | None:
        report = self._client.report
        own, later = self._around_end(context)
        if later and later[0].context.boot == context.boot:
            next_ms = later[0].context.clock_ms
        else:
            next_ms = report.clock_ms if context.boot == report.boot else 0
        if not (context.clock_ms and next_ms):
            return BootClock(clock_ms) if (clock_ms := context.clock_ms or next_ms) else None
        end_ms = _set_at_ms(
            one for one in later if _setting(one.context) == (context.boot, next_ms)
        )
        if end_ms is None and (context.boot, next_ms) == (report.boot, report.clock_ms):
            end_ms = report.clock_set_ms or report.uptime_ms
        if end_ms is None:
            end_ms = max(
                (one.records[-1].summary.uptime_ms for one in own if one.records), default=0
            )
        begin_ms = _set_at_ms([Section(context, [])]) or _set_at_ms(self._beginning(context))
        gained_ms = next_ms - context.clock_ms
        if begin_ms is None or abs(gained_ms) > _MOST_DRIFT * (end_ms - begin_ms):
            return BootClock(context.clock_ms)
        return BootClock(context.clock_ms, begin_ms, gained_ms / (end_ms - begin_ms))

    def _around_end(self, context: Context) -> tuple[list[Section], list[Section]]:
        """The last sections with this context's setting, and the first after them."""

        def shares(section: Section) -> bool:
            return _setting(section.context) == _setting(context)

        page, newest = context.page, self._client.report.page
        if all(map(shares, self._pages.sections(page)[-1:])):
            ahead = range(page + 1, newest + 1)
            page += bisect_left(ahead, True, key=lambda p: not self._opens_with(p, context))
        sections = self._pages.sections(page)
        if all(map(shares, sections[-1:])):
            following = (self._pages.sections(p) for p in range(page + 1, newest + 1))
            sections += next(filter(None, following), [])
        sections = list(dropwhile(lambda section: not shares(section), sections))
        return list(takewhile(shares, sections)), list(dropwhile(shares, sections))

    def _beginning(self, context: Context) -> list[Section]:
        """The first sections with this context's setting; none if they may be overwritten."""
        behind = range(max(context.page - context.page_count, 0) + 1, context.page + 1)
        page = behind.start + bisect_left(behind, True, key=lambda p: self._opens_with(p, context))
        sections = self._pages.sections(page - 1) + self._pages.sections(page)
        own = [one for one in sections if _setting(one.context) == _setting(context)]
        return own if page == 1 or len(own) < len(sections) else []

    def _opens_with(self, page: int, context: Context) -> bool:
        """Whether a page begins under this setting. The next one answers for a damaged page."""
        opening = self._pages.opening(page) or self._pages.opening(page + 1)
        return opening is not None and _setting(opening) == _setting(context)


def _setting(context: Context) -> tuple[int, int]:
    return context.boot, context.clock_ms


def _set_at_ms(sections: Iterable[Section]) -> int | None:
    """The uptime of the setting that these begin with: as stated, or that of their first record."""
    for section in sections:
        context = section.context
        if context.origin != Origin.FEED and 0 < context.start_ms < _LONGEST_UPTIME_MS:
            return context.start_ms
        if section.records:
            return section.records[0].summary.uptime_ms
    return None


class LogReader:
    """Reads on from `sequence` in each call of `sections`. It serves one connection."""

    def __init__(self, client: Client, sequence: int) -> None:
        self.sequence = sequence
        self._client = client
        self._pages = LogPages(client)
        self._clocks = LogClocks(client, self._pages)
        self._news_seen: tuple[int, int, int] | None = None

    def sections(self) -> Iterator[Section]:
        """Those with new records, up to the client's last report or a little further."""
        report = self._client.report
        if self.sequence >= report.sequence:
            return
        reply = self._client.link.ask(Command.FIND, struct.pack("<Q", self.sequence))
        (first_page,) = struct.unpack_from("<I", reply)
        pages = range(first_page, max(report.page, first_page) + 1)
        for page in track(pages, "Fetching the log") if len(pages) > 2 else pages:
            self._pages.forget_before(page - 1)
            for whole in self._pages.sections(page):
                context, records, _ = whole.since(self.sequence)
                if records:
                    clock = None if context.origin == Origin.FEED else self._clocks.of(context)
                    self.sequence = context.sequence + len(records)
                    yield Section(context, records, clock)

    def clock_of(self, context: Context) -> BootClock | None:
        """The clock under which a context was written; None if its boot never met a host."""
        return self._clocks.of(context)

    def has_news(self) -> bool:
        """Whether there may be notes or clips that were not there at the last call."""
        report, seen = self._client.report, self._news_seen
        self._news_seen = report.boot, report.marks, report.news
        return report.newest_interface > 0 and seen != self._news_seen  # the first runtime has none

    def notes(
        self, kinds: Iterable[int] = (Origin.BUTTON,), boot: int = 0, uptime_ms: int = 0
    ) -> Iterator[Note]:
        """Those of these kinds after this moment. An earlier runtime gives only its marks."""
        bits, page = sum(1 << kind for kind in kinds), 0
        while body := self._client.link.ask(
            Command.READ_MARK, struct.pack("<QIII", uptime_ms, boot, bits, page)
        ):
            context = unpack_context(body)
            note = Note.of(context, self._clocks.of(context))
            boot, uptime_ms, page = note.boot, note.uptime_ms, context.page
            yield note
