"""Pick the main matrix among the members of a tar or zip archive."""

import tarfile
from pathlib import PurePosixPath

from segfold.errors import MatrixError
from segfold.matrices import limits

_MATRIX_SUFFIXES = {".mtx", ".mm", ".rb", ".hb", ".rua", ".rsa", ".mat", ".npz", ".npy", ".smtx", ".edges"}
_COMPRESSION_SUFFIXES = {".gz", ".bz2", ".xz"}
_NOTE_SUFFIXES = {".html", ".md", ".pdf", ".png", ".jpg", ".svg"}
_NOTE_STEMS = {"readme", "license", "licence"}


def main_tar_member(archive: tarfile.TarFile, archive_name: str) -> tarfile.TarInfo:
    members = {}
    for count, member in enumerate(archive, 1):
        limits.check_limit(count, limits.MAX_ARCHIVE_MEMBERS, "archive members")
        limits.check_limit(member.size, limits.MAX_FILE_BYTES, "bytes of content")
        if member.isfile():
            # Stopping here saves decompressing a SuiteSparse archive twice.
            if _named_after_folder(_plain(member.name)):
                return member
            members[member.name] = member
    return members[main_member(list(members), archive_name)]


def main_member(names: list[str], archive_name: str) -> str:
    """SuiteSparse keeps the matrix in NAME/NAME.mtx, and right-hand sides and such in NAME/NAME_*.mtx."""
    limits.check_limit(len(names), limits.MAX_ARCHIVE_MEMBERS, "archive members")
    paths = {name: _plain(name) for name in names if not name.endswith("/")}
    paths = {name: path for name, path in paths.items() if not _is_aside(path)}
    paths = {name: path for name, path in paths.items() if path.suffix in _MATRIX_SUFFIXES} or paths
    stems = {path.stem for path in paths.values()}
    archive_stem = PurePosixPath(archive_name.lower()).name.partition(".")[0]
    for candidates in (
        [name for name, path in paths.items() if _named_after_folder(path)],
        [name for name, path in paths.items() if path.stem == archive_stem],
        # KONECT keeps the edges in NAME/out.NAME.
        [name for name, path in paths.items() if path.name.startswith("out.")],
        [name for name, path in paths.items() if not _extends_another(path.stem, stems)],
    ):
        if len(candidates) == 1:
            return candidates[0]
    if not paths:
        raise MatrixError("the archive holds no matrix")
    listed = ", ".join(list(paths)[:5]) + ", ..." * (len(paths) > 5)
    raise MatrixError(f"the archive holds several matrices ({listed}); unpack the one that you want")


def _plain(name: str) -> PurePosixPath:
    path = PurePosixPath(name.lower().replace("\\", "/"))
    return path.with_suffix("") if path.suffix in _COMPRESSION_SUFFIXES else path


def _named_after_folder(path: PurePosixPath) -> bool:
    return path.stem == path.parent.name and path.suffix in _MATRIX_SUFFIXES


def _is_aside(path: PurePosixPath) -> bool:
    return (
        path.name.startswith((".", "readme."))
        or path.suffix in _NOTE_SUFFIXES
        or path.stem in _NOTE_STEMS
        or path.stem in (f"{path.parent.name}_b", f"{path.parent.name}_x")
    )


def _extends_another(stem: str, stems: set[str]) -> bool:
    return any(stem[:end] in stems for end, letter in enumerate(stem) if letter == "_")
