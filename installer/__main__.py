"""Build the Windows set-up program and the plain zip, on any system that has NSIS."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from installer.bundle import PYTHON_VERSION, assemble
from installer.downloads import build_wheel, check_tag, write_workbooks
from installer.nsis import compile_setup, find_makensis
from xlcredit import __version__
from xlcredit._files import sha256, write_whole
from xlcredit.errors import XlcreditError


def build(
    python_zip: Path, python_sha256: str, output: Path, *, quick: bool, release: bool = False
) -> list[Path]:
    makensis = find_makensis()
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".build-", dir=output) as scratch:
        work = Path(scratch).resolve()
        bundle, setup = work / "xlcredit", work / f"xlcredit-{__version__}-setup.exe"
        print("Assembling Python, its libraries and the add-in", file=sys.stderr)
        assemble(bundle, python_zip, python_sha256)
        print("Packing the set-up program and the zip", file=sys.stderr)
        compile_setup(makensis, bundle, setup, quick=quick)
        archive = Path(shutil.make_archive(str(work / f"xlcredit-{__version__}"), "zip", work, bundle.name))
        others = [build_wheel(work), *write_workbooks(work)] if release else []
        products = [product.replace(output / product.name) for product in (setup, archive, *others)]
    sums = output / "SHA256SUMS.txt"
    write_whole(sums, "".join(f"{sha256(product)}  {product.name}\n" for product in products).encode())
    return [*products, sums]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python run.py installer", description=__doc__)
    parser.add_argument(
        "--python",
        type=Path,
        required=True,
        metavar="ZIP",
        help=f"the Windows embeddable package (64-bit) of Python {PYTHON_VERSION}, from python.org",
    )
    parser.add_argument(
        "--sha256", required=True, help="that zip's SHA-256, taken after checking its signature on python.org"
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("dist"), metavar="FOLDER")
    parser.add_argument(
        "--quick", action="store_true", help="leave the set-up program uncompressed, for a trial"
    )
    parser.add_argument(
        "--release", metavar="TAG", help="the release's tag: also write the wheel and the workbooks"
    )
    options = parser.parse_args()
    try:
        if options.release:
            check_tag(options.release)
        products = build(
            options.python, options.sha256, options.output, quick=options.quick, release=bool(options.release)
        )
    except (XlcreditError, OSError) as error:
        parser.exit(2, f"{error}\n")
    print(*products, sep="\n")


if __name__ == "__main__":
    main()
