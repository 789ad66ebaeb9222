"""The 19 datasets of the paper, as its authors publish them (iMoonLab/HIC, Apache-2.0)."""

import hashlib
import os
import warnings
from pathlib import Path

from hwl_torch.data.dataset import Dataset
from hwl_torch.io.files import read
from hwl_torch.support.checks import brief

_URL = (
    "https://raw.githubusercontent.com/iMoonLab/HIC/179e420d50e05b380072f59b0646cf7972c03b44/data"
)
_RETRIES, _RETRY_SECONDS = 2, 1

# The place of each file in the tree, and its SHA-256.
_FILES = {
    "RG-Macro": (
        "graph/RG/RG_macro.txt",
        "4efbe28ec38173d2a730f43943707bca2574f183e7fbe8ea01a16b66461e4ca7",
    ),
    "RG-Sub": (
        "graph/RG/RG_sub.txt",
        "a78ebcb2904c38f35bbfb3184b1477b1981cfb8674b352617912e7bbad4340cf",
    ),
    "IMDB-BINARY": (
        "graph/IMDBBINARY/IMDBBINARY.txt",
        "1476c81e944705e7e5d5621e9c9f7ef461f17406a2a17a59d123f67a6846fad9",
    ),
    "IMDB-MULTI": (
        "graph/IMDBMULTI/IMDBMULTI.txt",
        "403e29745246359f8b1805de5d91b91d79b5e8bc1b3c3a4cb4ab166024f1bfc6",
    ),
    "MUTAG": (
        "graph/MUTAG/MUTAG.txt",
        "d5fb64632ec86b270d2e8b2b3841bfdaadfed8597795943d72711479ea73326c",
    ),
    "NCI1": (
        "graph/NCI1/NCI1.txt",
        "7539e04acfe4a78200708dab4423cba2e1c4b0af17cf8d68e599442a76d2112e",
    ),
    "PROTEINS": (
        "graph/PROTEINS/PROTEINS.txt",
        "4dfb4d78d21ee52e3925da143a81fb23b4ef9139dd4bd619c719095cad2d775b",
    ),
    "RHG-10": (
        "hypergraph/RHG/RHG_10.txt",
        "0ff8e306f44caf546c04bfcdb629c034e31108a9935877f41a8b4dc5a0d51da4",
    ),
    "RHG-3": (
        "hypergraph/RHG/RHG_3.txt",
        "8eb9ca4532153f478e3120dccb3d288f8c603ee3345c0f722ce3ee21ab10756c",
    ),
    "RHG-Table": (
        "hypergraph/RHG/RHG_table.txt",
        "4456bf42ebdca4fa3b3ea1a4c6304ee10c65d91fbde3bddcaa4808f3712930e3",
    ),
    "RHG-Pyramid": (
        "hypergraph/RHG/RHG_pyramid.txt",
        "b11328aa9e24e09a86405f908c91d62ab211b63a76287a2410512ec65324c233",
    ),
    "IMDB-Dir-Form": (
        "hypergraph/IMDB/IMDB_dir_form.txt",
        "074565a0b7db75ae30b25ff8c6bb12f0d40848eab26328c18593c7c6ad9b5fe6",
    ),
    "IMDB-Dir-Genre": (
        "hypergraph/IMDB/IMDB_dir_genre.txt",
        "77d5d2fa029df384a73d5f36925a5d0b31f59755bdd69c5cccc345d269ff3619",
    ),
    "IMDB-Wri-Form": (
        "hypergraph/IMDB/IMDB_wri_form.txt",
        "b5ac42fda64bbb1914fd26c70bbf0bfee6e63d4284fe7e25a738641762cd897f",
    ),
    "IMDB-Wri-Genre": (
        "hypergraph/IMDB/IMDB_wri_genre.txt",
        "956aec2e29628e6ab2d23d26cb14d720a88f35277167142452018a0614b95944",
    ),
    "Steam-Player": (
        "hypergraph/STEAM/stream_player.txt",
        "3a8fa50d62ae5971b0e05f54e2256839f81e2547ab9eb88812942f05a62e4acb",
    ),
    "Twitter-Friend": (
        "hypergraph/TWITTER/twitter_friend.txt",
        "964eeb858e37fd8fce5e18a3ab244f2ff69d02dc05eec7916529eb617381e5e5",
    ),
    "IMDB-Dir-Genre-M": (
        "hypergraph/IMDB/IMDB_dir_genre_m.txt",
        "d51551f3fc87569ad396e0eee0b7e32b42c910a995f68da9cfa85e9c92e13776",
    ),
    "IMDB-Wri-Genre-M": (
        "hypergraph/IMDB/IMDB_wri_genre_m.txt",
        "cbc8ad7ab54728c3f73211d2379343dfe0ff1577dedf7f693e8d78c559041c5a",
    ),
}
NAMES = tuple(_FILES)


def load_dataset(name: str, root: str | os.PathLike[str] | None = None) -> Dataset:
    """Load one of the paper's datasets, and download it if need be.

    It looks in `root`, in the folder that ``HWL_DATA`` names, and in the cache. Wherever the file
    is found, its checksum must match.

    Parameters
    ----------
    name : str
        A name such as "RHG-10" or "NCI1", in any letter case.
    root : str or path-like, optional
        A folder to look in first.

    Returns
    -------
    Dataset
        The hypergraphs and their classes.

    Examples
    --------
    >>> len(load_dataset("MUTAG"))  # doctest: +SKIP
    188
    """
    return read(locate(name, root), "hic")


def proper_name(name: str) -> str | None:
    return next((known for known in NAMES if known.casefold() == str(name).casefold()), None)


def locate(name: str, root: str | os.PathLike[str] | None = None) -> Path:
    known = proper_name(name)
    if known is None:
        raise ValueError(f"unknown dataset {brief(name)}: choose from {', '.join(NAMES)}")
    file, checksum = _FILES[known]
    for folder in filter(None, (os.fspath(root or ""), os.environ.get("HWL_DATA"))):
        for path in (Path(folder, part).expanduser() for part in (file, Path(file).name)):
            if path.is_file() and _sha256(path) != checksum:
                raise ValueError(
                    f"{path} is not the published {known}: its checksum differs. Replace it, or "
                    "open it as it is with hwl_torch.read"
                )
            if path.is_file():
                return path
    cached = _cache() / file
    if not (cached.is_file() and _sha256(cached) == checksum):
        _download(f"{os.environ.get('HWL_DATA_URL', _URL).rstrip('/')}/{file}", cached, checksum)
    return cached


def _cache() -> Path:
    shared = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
    return Path(os.environ.get("HWL_CACHE") or shared / "hwl_torch").expanduser()


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _download(url: str, path: Path, checksum: str) -> None:
    from http.client import HTTPException

    from sklearn.datasets import fetch_file

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings(action="ignore"):  # of each retry
            fetch_file(url, path.parent, path.name, checksum, _RETRIES, _RETRY_SECONDS)
    except (OSError, HTTPException) as error:
        raise OSError(
            f"could not download {url} ({error}). Put that file at {path}, or in a folder that "
            "root= or the variable HWL_DATA names"
        ) from None
