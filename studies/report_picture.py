"""Remake the manual's picture: the report on the example house, in two columns. Needs Chromium."""

import argparse
import io
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

import stochsched as ss

SIZE = 1840, 1060
SIDE_BY_SIDE = """<style>
main { max-width: none; margin: 0;
       padding: 28px 40px 40vh; border-radius: 0; columns: 2; gap: 48px; }
section { margin-top: 12px; padding-top: 16px; }
#cost { break-before: column; margin: 0; padding: 0; border: 0; }
#risks, #responses, #schedule, #checks, #drivers, #resources, #rules, #search, #assumptions,
footer, .off-paper { display: none; }
</style></head>"""
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --hide-scrollbars "
    "--disable-background-networking --disable-component-update"
)


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--out", type=Path, default=Path("docs/images/report.png"))
    out = flags.parse_args().out
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        raise SystemExit("Chromium is not on the PATH.")
    house = ss.read("examples/house.csv", risks="examples/house-risks.csv")
    house = house.with_calendar("2027-03-01")
    result = ss.solve(house, policy="resource-based", node_limit=2000, threads=1)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page, shot = Path(folder, "house.html"), Path(folder, "house.png")
        ss.write_report(page, house, result, deadline="2027-06-16")
        text = page.read_text(encoding="utf-8").replace("</head>", SIDE_BY_SIDE)
        page.write_text(text, encoding="utf-8")
        as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        window = [f"--window-size={SIZE[0]},{SIZE[1] + 200}", f"--screenshot={shot}"]
        command = [browser, *FLAGS.split(), *as_root, f"--user-data-dir={folder}/profile", *window]
        subprocess.run([*command, page.as_uri()], check=True, capture_output=True)
        picture = Image.open(io.BytesIO(shot.read_bytes())).convert("RGB").crop((0, 0, *SIZE))
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        out, optimize=True
    )
    print(f"Wrote {out}.")


if __name__ == "__main__":
    main()
