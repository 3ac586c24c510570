"""Write a dense array in each format, with the libraries' own writers where they have one."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import h5py
import numpy as np
import scipy.io
from scipy import sparse


def _saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def coordinate(dense, symmetry="general"):
    return _saved(scipy.io.mmwrite, sparse.coo_array(dense), symmetry=symmetry)


def array(dense, symmetry="general"):
    return _saved(scipy.io.mmwrite, dense, symmetry=symmetry)


def boeing(dense, symmetry="general"):
    """Fields at full width, so that negative values run together."""
    matrix = sparse.csc_array(dense if symmetry == "general" else np.tril(dense))
    field = {"f": "r", "i": "i", "c": "c"}[dense.dtype.kind]
    kind = field + {"general": "u", "skew-symmetric": "z"}.get(symmetry, symmetry[0]) + "a"
    values = matrix.data.view(float) if field == "c" else matrix.data
    value_format, spell = ("(3I20)", "{:20d}") if field == "i" else ("(1P,3D24.16)", "{:24.16E}")
    sections = [
        ["".join(map(style.format, numbers[at : at + count])) for at in range(0, len(numbers), count)]
        for numbers, style, count in (
            (matrix.indptr + 1, "{:2d}", 5),
            (matrix.indices + 1, "{:1d}", 7),
            (values, spell, 3),
        )
    ]
    cards = [len(section) for section in sections]
    header = [
        f"{'# a title':72}key",
        "".join(f"{count:14d}" for count in (sum(cards), *cards)),
        f"{kind:14}" + "".join(f"{count:14d}" for count in (*matrix.shape, matrix.nnz, 0)),
        f"{'(5I2)':16}{'(7I1)':16}{value_format}",
    ]
    return "".join(f"{line}\n" for section in (header, *sections) for line in section).encode()


def edge_list(dense):
    edges = [f"{row}\t{col}\t{dense[row, col]}\n" for row, col in np.argwhere(dense)]
    return f"# Nodes: {len(dense)} Edges: {len(edges)}\n{''.join(edges)}".encode()


def smtx(dense):
    matrix = sparse.csr_array(dense)
    lines = [" ".join(map(str, numbers)) for numbers in (matrix.indptr, matrix.indices)]
    return f"{dense.shape[0]}, {dense.shape[1]}, {matrix.nnz}\n{lines[0]} \n{lines[1]} \n".encode()


def npy(dense):
    return _saved(np.save, dense)


def npz(matrix, compressed=True):
    return _saved(sparse.save_npz, matrix, compressed=compressed)


def arrays(**members):
    return _saved(np.savez, **members)


def mat(variables, compressed=False):
    return _saved(scipy.io.savemat, variables, do_compression=compressed)


def mat4(variables):
    return _saved(scipy.io.savemat, variables, format="4")


def mat73(variables):
    """As MATLAB lays out HDF5: a header in the user block, arrays transposed, and sparse ones as CSC."""

    def stored(values):
        return values.view([("real", float), ("imag", float)]) if values.dtype.kind == "c" else values

    def add(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field in value.items():
                add(node, *field)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.uint16([[ord(c)] * 2 for c in value])), "char"
        elif sparse.issparse(value):
            node, kind, value = group.create_group(name), "double", value.tocsc()
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["jc"] = value.indptr.astype(np.uint64)
            if value.nnz:
                node["ir"], node["data"] = value.indices.astype(np.uint64), stored(value.data)
        else:
            node, kind = group.create_dataset(name, data=stored(value.T.copy()), compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)

    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for variable in variables.items():
            add(root, *variable)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + file.getvalue()[128:]


def problem(dense, compressed):
    fields = {"title": "toy", "b": np.ones((len(dense), 1)), "A": sparse.csc_array(dense), "aux": {"x": 1}}
    return mat({"Problem": fields}, compressed)


def tar(members):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def gzipped(content):
    return gzip.compress(content, mtime=0)


def suitesparse(dense, name="toy"):
    members = {f"{name}/{name}_b.mtx": array(dense[:, :1]), f"{name}/{name}.mtx": coordinate(dense)}
    return gzipped(tar(members))


COMPRESSORS = {"gzip": gzipped, "bzip2": bz2.compress, "xz": lambda data: lzma.compress(data, preset=0)}
FORMATS = {
    "coordinate": coordinate,
    "array": array,
    "boeing": boeing,
    "npy": npy,
    "npy-fortran-big-endian": lambda dense: npy(np.asfortranarray(dense, dense.dtype.newbyteorder(">"))),
    **{
        f"npz-{form}": lambda dense, form=form: npz(sparse.coo_array(dense).asformat(form), form != "csr")
        for form in ("csr", "csc", "coo", "bsr", "dia")
    },
    "npz-dense": lambda dense: arrays(weights=dense),
    "mat": lambda dense: problem(dense, compressed=False),
    "mat-compressed": lambda dense: problem(dense, compressed=True),
    "mat-dense": lambda dense: mat({"note": "text", "weights": dense}),
    "tar": lambda dense: tar({"toy.rb": boeing(dense)}),
    "tar.gz": suitesparse,
    "zip": lambda dense: zipped({"README": b"hello", "toy.mtx": coordinate(dense)}),
    **{name: lambda dense, pack=pack: pack(coordinate(dense)) for name, pack in COMPRESSORS.items()},
}
