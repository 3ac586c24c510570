"""From operands to a job, by way of any preprocessing, whose candidates are timed at CL."""

from segfold.config.schema import Config
from segfold.host import build_job
from segfold.host.image import Image
from segfold.matrices.operands import Operands


def prepare_job(operands: Operands, config: Config) -> Image:
    """The image of a product, after the preprocessing that `config.tiling` asks for."""
    if not (config.tiling.preprocesses and operands.macs):
        return build_job(operands, config)
    # Imported only when used, since they bring the whole cycle-level model.
    from segfold.harness.designs.compiled_cl import run_compiled
    from segfold.host.preprocess.search import preprocess

    rewritten = preprocess(operands, config, lambda image: run_compiled(image, config).cycles)
    return build_job(operands, config, rewritten)
