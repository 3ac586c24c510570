"""The widths and the type of a wave: the lookups of pointers that pass the cache's tags in one cycle."""

from pymtl3 import b1, mk_bits, mk_bitstruct

from segfold.arch import sizes
from segfold.arch.layout import BURST_BYTES, bits_for
from segfold.config.schema import Config
from segfold.rtl.cache.sets import Geometry


class WaveGeometry:
    """A lane's bursts come from a few `sources`, each a fixed place in the line of one bank."""

    def __init__(self, config: Config) -> None:
        lanes = config.pointer_lanes
        self.line_bursts = config.cache.line // BURST_BYTES
        self.line_shift, self.lane_shift = self.line_bursts.bit_length() - 1, lanes.bit_length() - 1
        self.sources = sizes.burst_sources(config)
        self.source_bits = bits_for(self.sources - 1)
        self.Wave = mk_bitstruct(
            "Wave",
            {
                "era": b1,
                "lanes": mk_bits(lanes),
                "missed": mk_bits(lanes),
                "source": [mk_bits(self.source_bits)] * lanes,
                "frame": [mk_bits(Geometry(config.cache).frame_bits)] * lanes,
            },
        )
