import asyncio
import io
from types import SimpleNamespace

from rich.console import Console

from robb.cli import live


async def test_logs_are_read_between_prints_where_the_output_is_no_terminal(monkeypatch):
    monkeypatch.setattr(live, "REDRAW_S", 0)
    monkeypatch.setattr(live, "_view", lambda *_: "view")
    output, reads = io.StringIO(), []

    ending = asyncio.get_running_loop().create_future()

    def read_logs():
        reads.append(None)
        if len(reads) == 3:
            ending.set_result(None)

    run = SimpleNamespace(read_logs=read_logs, news=[], field=SimpleNamespace(tick=1))
    await live._show(run, Console(file=output, force_terminal=False), ending)
    assert output.getvalue().count("view") < len(reads)
