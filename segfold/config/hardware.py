"""What of a configuration is hardware."""

from segfold.config.schema import Config, ControllerConfig, DramConfig
from segfold.errors import ConfigError


def check_buildable(config: Config) -> None:
    """Refuse the options that exist only as models."""
    if config.array.mapping == "ideal":
        raise ConfigError(
            "array.mapping: ideal is an oracle and has no RTL. "
            "Run it at the cl level, or set array.mapping to ipm or zero_offset"
        )


def hardware_of(config: Config) -> Config:
    """The configuration with every key at its default that does not change the RTL."""
    dram = DramConfig(write_ports=config.dram.write_ports)
    controller = config.controller.model_copy(update={"dealing": ControllerConfig().dealing})
    others = {name: Config.model_fields[name].default for name in ("host", "tiling", "sram", "baseline")}
    return config.model_copy(update={"controller": controller, "dram": dram, **others})
