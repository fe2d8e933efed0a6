"""How smoothly the console's page runs, against the real services.

    python load/console_frames.py                      # 500 trains
    python load/console_frames.py EXTRACT.osm.pbf      # a real network

It needs Chromium on PATH, and runs it without a GPU. `work` is the CPU time of the page's main
thread for each frame that it shows; under 16.7 ms leaves room for 60 frames a second. The intervals
between frames also depend on whatever else the machine is doing, the railway included.
"""

from __future__ import annotations

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from robb.errors import InputError
from robb.formats.networks.reader import read_network
from robb.railway.track.path import Path as Way
from robb.railway.track.routing import find_route

LINES, TRAINS_A_LINE = 250, 2
REAL_TRAINS = 30
MEASURE_S = 5
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
ROBB = [sys.executable, "-m", "robb"]

INTERVALS = """async ([seconds, keys]) => {
  const [stage, intervals] = [document.querySelector("#stage"), []];
  let last = await new Promise(requestAnimationFrame);
  for (const end = last + seconds * 1000; last < end; ) {
    const key = keys[Math.floor(intervals.length / 4) % keys.length];
    if (key) stage.dispatchEvent(new KeyboardEvent("keydown", { key }));
    const now = await new Promise(requestAnimationFrame);
    intervals.push(now - last);
    last = now;
  }
  return intervals;
}"""
MOVES = {"watching": [], "panning": ["ArrowLeft", "ArrowRight"], "zooming": ["+", "-"]}


def many_trains(folder: Path) -> list[dict[str, object]]:
    tracks = [{"id": f"L{i}", "length_m": 20_000, "one_way": True} for i in range(LINES)]
    network = {"format": 1, "speed_kmh": 100, "block_m": 2000, "tracks": tracks}
    (folder / "network.yaml").write_text(json.dumps(network))
    return [
        {"id": f"R{i}", "class": "regional", "route": [f"L{i % LINES}"], "depart_s": i * 7 % 10}
        for i in range(LINES * TRAINS_A_LINE)
    ]


def real_network(folder: Path, extract: str) -> list[dict[str, object]]:
    """Trains on the longest ways to the two ends of the network."""
    file = folder / "network.yaml"
    subprocess.run(
        [*ROBB, "network", "import", extract, "-o", file], check=True, capture_output=True
    )
    network, _ = read_network(file)
    edges = sorted({e.track for e in network.borders}, key=lambda t: network.tracks[t].coordinates)
    ways: dict[str, Way] = {}
    for entry in network.entries:
        for end in *edges[:3], *edges[-3:]:
            with suppress(InputError):
                way = Way(network, *find_route(network, [entry.track, end]))
                if way.entry and way.length_m > ways.get(entry.track, way).length_m - 1:
                    ways[entry.track] = way
    longest = sorted(ways.values(), key=lambda way: -way.length_m)[:REAL_TRAINS]
    return [
        {"id": f"RE{i}", "class": "regional-express", "route": way.tracks, "reverse": way.reverse}
        for i, way in enumerate(longest)
    ]


@contextmanager
def running(folder: Path, trains: list[dict[str, object]]) -> Iterator[Page]:
    scenario, links = folder / "scenario.yaml", folder / "console.txt"
    scenario.write_text(json.dumps({"format": 1, "network": "network.yaml", "trains": trains}))
    log, command = folder / "run.log", [*ROBB, "run", str(scenario), "--folder", str(folder)]
    with (
        log.open("w") as out,
        subprocess.Popen(command, stderr=out) as run,
        sync_playwright() as playwright,
    ):
        try:
            while "Console:" not in log.read_text():
                if run.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.2)
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=OFFLINE
            )
            page = browser.new_page(viewport={"width": 1440, "height": 810})
            page.goto(links.read_text().split()[1])
            yield page
        finally:
            run.terminate()


def cpu_s(folder: Path, process: str) -> float:
    address = json.loads((folder / "processes.json").read_text())[process]["http"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{address}/metrics") as response:
        lines = response.read().decode().splitlines()
    return next(float(n.split()[1]) for n in lines if n.startswith("process_cpu_seconds_total"))


def measure(page: Page, view: str) -> None:
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def work_ms() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * float(next(m["value"] for m in metrics if m["name"] == "TaskDuration"))

    for move, keys in MOVES.items():
        before_ms = work_ms()
        intervals = page.evaluate(INTERVALS, [MEASURE_S, keys])
        each_ms = (work_ms() - before_ms) / len(intervals)
        median, p95 = statistics.median(intervals), statistics.quantiles(intervals, n=20)[-1]
        print(f"{view:16} {move:9} {each_ms:8.1f} {median:10.1f} {p95:7.1f}", flush=True)
    session.detach()


def main(extract: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trains = real_network(folder, extract) if extract else many_trains(folder)
        with running(folder, trains) as page:
            everyone = page.locator("#trains-tab", has_text=str(len(trains)))
            everyone.wait_for(timeout=240_000)
            time.sleep(15)  # The last ones have yet to get going.
            print(f"{len(trains)} trains\n{'':26}  work ms  median ms  p95 ms")
            started_s, before_s = time.monotonic(), cpu_s(folder, "console")
            for view in ("diagram", "map") if extract else ("diagram",):
                page.click(f"#as-{view}")
                page.click("#zoom-fit")
                measure(page, f"{view}, all")
                page.click("#follow")
                measure(page, f"{view}, close")
            share = (cpu_s(folder, "console") - before_s) / (time.monotonic() - started_s)
            print(f"The console's service used {share:.1%} of a core.")


if __name__ == "__main__":
    main(*sys.argv[1:2])
