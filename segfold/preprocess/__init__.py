"""Optional preprocessing: it rewrites CSR operands into others that the same hardware multiplies sooner."""

from segfold.config.schema import Config
from segfold.host import build_job
from segfold.host.image import Image
from segfold.matrices.operands import Operands


def prepare_job(operands: Operands, config: Config) -> Image:
    """The image of a product, after the preprocessing that `config.tiling` asks for."""
    if not (config.tiling.preprocesses and operands.macs):
        return build_job(operands, config)
    # Imported only when used, since it brings the whole cycle-level model.
    from segfold.preprocess.search import preprocess

    return build_job(operands, config, preprocess(operands, config))
