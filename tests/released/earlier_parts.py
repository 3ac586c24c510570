"""Classes as a user wrote them before the later links and counters, of which they know nothing."""

from pymtl3 import Component, OutPort, connect
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.cl import BPointersCL, CacheCL, SteppedComponent, logic
from segfold.fl import BPointersFL, CacheFL, FunctionalComponent, Line
from segfold.rtl import BPointersRTL, CacheRTL, Messages, RtlComponent

_cache_tick, _pointers_tick = CacheCL.tick, BPointersCL.tick
_CACHE_LINKS = ("cache_job", "line_request", "b_request", "b_response", "line_response")


class NoCacheFL(FunctionalComponent):
    name = "cache"

    def cache_job(s, job):
        pass

    def line_request(s, request):
        s.b_request(request)

    def b_response(s, line):
        s.line_response(Line(line.words))


class CountingCacheFL(CacheFL):
    counters = ("lookups",)

    def line_request(s, request):
        s.lookups += 1
        super().line_request(request)


class CountingPointersFL(BPointersFL):
    counters = ("elements",)

    def a_element(s, row, element):
        s.elements += 1
        super().a_element(row, element)


class CountingCacheCL(CacheCL):
    """Its own counter has a name that ours have since taken."""

    counters = ("pointer_misses",)

    @logic
    def tick(s, tags, used, data, job, line_request, b_request, b_response, line_response):
        _cache_tick(s, tags, used, data, job, line_request, b_request, b_response, line_response)


class ForeignPointersCL(SteppedComponent):
    name, new_storage, compiled = "b_pointers", BPointersCL.new_storage, False

    def tick(s, frames, job, a_element, pointer_request, pointer_response, b_row):
        _pointers_tick(s, frames, job, a_element, pointer_request, pointer_response, b_row)


class SubclassedPointersRTL(BPointersRTL):
    def construct(s, config):
        super().construct(config)


def _wrap_cache(s, config):
    s.ours = CacheRTL(config)
    for name in (*_CACHE_LINKS, "hits", "misses"):
        inner, outer = getattr(s.ours, name), getattr(s, name)
        for pair in zip(inner, outer, strict=True) if isinstance(inner, list) else [(inner, outer)]:
            connect(*pair)


class WrappedCacheRTL(RtlComponent):
    name = "cache"

    def construct(s, config):
        s.add_ports(config)
        _wrap_cache(s, config)


class PlainCacheRTL(Component):
    """It has no base of ours, and makes its ports itself."""

    def construct(s, config):
        messages, lanes = Messages(config), range(2 * config.multicast.width)
        s.cache_job = RecvIfcRTL(messages.Job)
        s.line_request = [RecvIfcRTL(messages.LineRequest) for _ in lanes]
        s.line_response = [SendIfcRTL(messages.Line) for _ in lanes]
        s.b_request, s.b_response = SendIfcRTL(messages.LineRequest), RecvIfcRTL(messages.Line)
        s.hits, s.misses = OutPort(40), OutPort(40)
        _wrap_cache(s, config)
