"""Draws the README's picture, docs/images/skid_braces.png, from a real run."""

import io
from pathlib import Path

from PIL import Image

import optimod as om

ROOT = Path(__file__).parents[1]
PICTURE = ROOT / "docs/images/skid_braces.png"


def main() -> None:
    plots = om.run(om.load_study(ROOT / "studies/skid_braces.toml")).plots()
    plots["sketch"].set_size_inches(6.5, plots["responses"].get_figheight())
    panels = []
    for name in ("sketch", "responses"):
        content = io.BytesIO()
        plots[name].savefig(content, dpi=100)
        panels.append(Image.open(content).convert("RGB"))
    height = max(panel.height for panel in panels)
    whole = Image.new("RGB", (sum(panel.width for panel in panels), height), "white")
    whole.paste(panels[0], (0, 0))
    whole.paste(panels[1], (panels[0].width, 0))
    PICTURE.parent.mkdir(exist_ok=True)
    whole.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        PICTURE, optimize=True
    )
    print(f"Wrote {PICTURE.relative_to(ROOT)}, {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
