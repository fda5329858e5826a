"""Opens reports in headless Chromium, and lists what is clipped, overlaps or is fetched."""

import html
import json
import os
import re
import shutil
import subprocess

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1000,800"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
)
_INSPECTOR = """<script>addEventListener("load", () => {
const faults = performance.getEntriesByType("resource").map(r => "fetches " + r.name);
const box = e => e.getBoundingClientRect();
const outside = (a, b) =>
  a.left < b.left - 2 || a.right > b.right + 2 || a.top < b.top - 2 || a.bottom > b.bottom + 2;
const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
  && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
const slanted = e => Math.abs(e.getCTM().a * e.getCTM().b) > 0.01;
let texts = 0;
for (const page of document.querySelectorAll("article")) {
  const say = fault => faults.push(page.querySelector("h1").textContent + ": " + fault);
  for (const e of [page, ...page.querySelectorAll(".table")])
    if (e.scrollWidth > e.clientWidth + 1) say("too wide: " + e.textContent.slice(0, 40));
  for (const svg of page.querySelectorAll("svg")) {
    const labels = [...svg.querySelectorAll("text")].filter(e => e.textContent.trim());
    texts += labels.length;
    labels.forEach((a, i) => {
      if (outside(box(a), box(svg))) say("clipped: " + a.textContent);
      for (const b of labels.slice(0, i))
        if (overlap(box(a), box(b)) && !slanted(a) && !slanted(b))
          say(`overlap in ${svg.parentNode.id}: ${a.textContent} | ${b.textContent}`);
    });
  }
}
document.body.textContent = "FOUND" + JSON.stringify({faults, texts, title: document.title});
})</script>"""


def inspected(reports, folder):
    """Return the `faults`, the number of `texts` in plots, and the window's `title`."""
    # The pages' own policy would stop the inspector, and would hide a script or a request too.
    pages = (re.sub("<meta http-equiv[^>]*>", "", path.read_text("utf-8")) for path in reports)
    (folder / "all.html").write_text("".join(pages) + _INSPECTOR, "utf-8")
    command = [BROWSER, *_FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    done = subprocess.run(
        [*command, (folder / "all.html").as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    found = re.search("FOUND(.*)</body>", done.stdout)
    assert found, done.stderr
    return json.loads(html.unescape(found[1]))
