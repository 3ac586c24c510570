"""Name the files that users bring and SegFold does not read, with what to do about each."""

import re

from segfold.errors import MatrixError
from segfold.matrices.formats.reading import AS_MATRIX_MARKET

_SAVE_NPZ = f"{AS_MATRIX_MARKET}, or with scipy.sparse.save_npz"
_SAVE_EDGES = f"which is not supported; {AS_MATRIX_MARKET}, or its edges as lines of `source,target,weight`"
_BINARY = {
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    rb"\x04\x22\x4d\x18": "compressed with LZ4; unpack it first",
    rb"\x1f\x9d": "compressed with Unix compress (.Z); unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7-Zip or RAR archive; unpack it first",
    rb"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46": f"a PyTorch file, which is never unpickled; {_SAVE_NPZ}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never loaded; {_SAVE_NPZ}",
    rb"\x89HDF": f"an HDF5 file that MATLAB did not write; {_SAVE_NPZ}",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file; save it as CSV or Matrix Market",
    rb"PAR1": "a Parquet table; save it as CSV or Matrix Market",
    rb"ARROW1|FEA1": "an Arrow or Feather table; save it as CSV or Matrix Market",
    rb"SQLite format": "an SQLite database; save the table as CSV or Matrix Market",
    rb"RD[XAB]\d\n|X\n\0\0\0": "an R data file; save the matrix as Matrix Market, with Matrix::writeMM",
    rb"Octave-1-[LB]": "in Octave's binary format; save it with `save -v7`",
    rb"\0\x12\x7b\x50": "a PETSc binary matrix; save it as Matrix Market",
    rb'(?s).{4}\0{4}\{"': f"a safetensors file; {_SAVE_NPZ}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image, not a matrix",
    rb"%PDF-": "a PDF document, not a matrix",
    rb"version https://git-lfs": "a Git LFS pointer, not the matrix itself; run `git lfs pull`",
}
_ZIP_MEMBERS = {
    r"xl/workbook\.(xml|bin)": "an Excel workbook; save it as CSV or Matrix Market",
    r"(word/document|ppt/presentation)\.xml": "an Office document, not a matrix",
    r"META-INF/manifest\.xml": "an OpenDocument file; save the sheet as CSV or Matrix Market",
    r"[^/]+/data\.pkl": f"a PyTorch file, which is never unpickled; {_SAVE_NPZ}",
}
_TEXT = {
    rb"(?:<[?!][^>]*>\s*)*<(?:!doctype html|html|head|body)\b": (
        "an HTML page, not a matrix (a failed download?)"
    ),
    rb"<(?:[?!]|graphml|gexf|\w+[^>\n]*>\s*<)": f"XML, such as GraphML or GEXF, {_SAVE_EDGES}",
    rb"(?:c(?:[ \t].*)?\n\s*)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d": f"a DIMACS graph, {_SAVE_EDGES}",
    rb"\*(?:vertices|network)\b": f"a Pajek graph, {_SAVE_EDGES}",
    rb"(?:(?:creator|version)\b.*\n\s*)*graph\s*\[": f"a GML graph, {_SAVE_EDGES}",
    rb"(?:strict\s+)?(?:di)?graph\b[^\n{]*\s*\{": f"a Graphviz graph, {_SAVE_EDGES}",
    rb">>(?:graph|sparse|digraph)6<<": f"a graph6 graph, {_SAVE_EDGES}",
    rb"\{\\rtf": "rich text (RTF); save it as plain text",
    rb'\{\s*"|\[\s*[\[{(]': f"JSON or a printed list, {_SAVE_EDGES}",
    rb"[-+\d.,]+(?:[ \t]+\d+:[-+\d.e]+)+[ \t]*\n": f"in the LIBSVM format; {_SAVE_NPZ}",
}


def refuse_binary(head: bytes) -> None:
    for magic, what in _BINARY.items():
        if re.match(magic, head):
            raise MatrixError(f"the file is {what}")


def refuse_zip(members: list[str]) -> None:
    for name, what in _ZIP_MEMBERS.items():
        if any(re.fullmatch(name, member) for member in members):
            raise MatrixError(f"the file is {what}")


def refuse_text(start: bytes) -> None:
    """`start` is the text after the leading comments."""
    for opening, what in _TEXT.items():
        if re.match(opening, start.lstrip()[:8192], re.IGNORECASE):
            raise MatrixError(f"the file is {what}")
